// Every built-in future of "rouse" under `checkFuture`, with what a drop must leave behind.

import assert from "node:assert/strict";
import { EventEmitter, getEventListeners } from "node:events";
import {
  all,
  allSettled,
  any,
  Barrier,
  borrow,
  broadcast,
  ChannelClosedError,
  Condvar,
  channel,
  completer,
  Done,
  Empty,
  events,
  type Future,
  fail,
  fromPromise,
  future,
  type Guard,
  interval,
  JoinSet,
  Mutex,
  Notify,
  never,
  nextEvent,
  Once,
  oneshot,
  Pending,
  pollFn,
  RateLimiter,
  RwLock,
  race,
  ready,
  retry,
  Semaphore,
  SemaphoreClosedError,
  type Stream,
  scope,
  select,
  sleep,
  sleepUntil,
  spawn,
  stream,
  TaskLocal,
  TimeoutError,
  timeout,
  WaitGroup,
  watch,
  whenAborted,
  yieldNow,
} from "rouse";
import { nextPhase, tween, waitFrames } from "rouse/game";
import { SharedChannel } from "rouse/shared";
import { checkFuture, probe, type Trial } from "rouse/testing";
import { test } from "./harness.fixture.js";

type Make = Parameters<typeof checkFuture>[0];

function gives(name: string, expected: unknown, make: Make): void {
  test(`${name} keeps the contract`, () => checkFuture(make, { result: (value) => assert.deepEqual(value, expected) }));
}

function throws(name: string, kind: new (...args: never[]) => Error, make: Make): void {
  test(`${name} keeps the contract`, () => checkFuture(make, { error: (error) => assert.ok(error instanceof kind) }));
}

function always(trial: Trial, check: () => void): void {
  trial.afterDrop(check);
  trial.afterFinish(check);
}

const after = <T>(ms: number, value: T) => sleep(ms).map(() => value);
const failAfter = (ms: number) => sleep(ms).andThen(() => fail(new RangeError("meant")));
const releasing = (lock: Future<Guard>) => lock.map((guard) => guard.release());

// Basics, time and combinators.

test("never keeps the contract", () => checkFuture(never, { endless: true }));
gives("ready", 1, () => ready(1));
throws("fail", RangeError, () => fail(new RangeError("meant")));
gives("pollFn", 0, () => pollFn((ctx) => ctx.now()));
gives("yieldNow", undefined, yieldNow);
gives("a promise", 1, () => future(new Promise((resolve) => setImmediate(resolve, 1))));
gives("fromPromise", 1, (trial) => {
  let signal: AbortSignal | undefined;
  const promise = new Promise((resolve) => trial.event(() => resolve(1)));
  trial.afterDrop(() => assert.notEqual(signal?.aborted, false));
  return fromPromise((given) => {
    signal = given;
    return promise;
  });
});
gives("whenAborted", "why", (trial) => {
  const controller = new AbortController();
  trial.event(() => controller.abort("why"));
  always(trial, () => assert.deepEqual(getEventListeners(controller.signal, "abort"), []));
  return whenAborted(controller.signal);
});
gives("completer", 1, (trial) => {
  const done = completer<number>();
  trial.event(() => done.resolve(1));
  trial.afterDrop(() => assert.equal(probe(done.future).poll(), 1));
  return done.future;
});
gives("a chain of map, andThen, orElse and ensure", 2, (trial) => {
  let cleanups = 0;
  always(trial, () => assert.equal(cleanups, 1));
  return failAfter(5)
    .orElse(() => after(5, 2))
    .ensure(() => cleanups++);
});
gives("a coroutine that runs out of ready awaits", 300, function* () {
  let sum = 0;
  for (let i = 0; i < 300; i++) sum += yield* ready(1);
  return yield* after(1, sum);
});
gives("sleep", undefined, () => sleep(100));
gives("sleepUntil", undefined, () => sleepUntil(100));
gives("a sleep that is reset", 30, (trial) => {
  const nap = sleep(100);
  trial.event(() => nap.reset(30));
  return nap.andThen(() => pollFn((ctx) => ctx.now()));
});
gives("a timeout that is met", 1, () => timeout(10, after(5, 1)));
throws("a timeout that is missed", TimeoutError, () => timeout(5, sleep(10)));
gives("retry", 3, () => retry((n) => (n < 3 ? failAfter(1) : after(1, n)), { delayMs: 10, factor: 2 }));
gives("all", [1, 2, 3], () => all([after(20, 1), after(10, 2), ready(3)]));
throws("an all that fails", RangeError, () => all([sleep(20), failAfter(10)]));
gives("allSettled", ["rejected", "fulfilled"], () =>
  allSettled([failAfter(5), sleep(10)]).map((outcomes) => outcomes.map(({ status }) => status)),
);
gives("any", 2, () => any([failAfter(5), after(10, 2), sleep(20)]));
throws("an any that fails", AggregateError, () => any([failAfter(5), failAfter(10)]));
gives("race", 2, () => race([after(20, 1), after(10, 2)]));
gives("select", { key: "b", value: 2 }, () => select({ a: after(20, 1), b: after(10, 2) }));
gives("borrow", 2, function* () {
  const long = sleep(25);
  try {
    for (let laps = 0; ; laps++)
      if ((yield* select({ long: borrow(long), lap: sleep(10) })).key === "long") return laps;
  } finally {
    long.drop();
  }
});

// Tasks.

gives("a join", 1, () => spawn(after(10, 1)));
gives("abortOnDrop", 1, (trial) => {
  const handle = spawn(after(10, 1));
  always(trial, () => assert.notEqual(handle.state, "running"));
  return handle.abortOnDrop();
});
gives("scope", 1, (trial) => {
  let open = 0;
  always(trial, () => assert.equal(open, 0));
  return scope(function* (s) {
    open++;
    s.defer(() => sleep(5).map(() => open--));
    s.spawn(sleep(20));
    return yield* s.spawn(after(10, 1));
  });
});
throws("a scope whose child fails", RangeError, () =>
  scope(function* (s) {
    s.spawn(failAfter(10));
    yield* never();
  }),
);
gives("JoinSet.joinNext", [2, 1, Done], function* () {
  const set = new JoinSet<number>();
  set.spawn(after(20, 1));
  set.spawn(after(10, 2));
  return [yield* set.joinNext(), yield* set.joinNext(), yield* set.joinNext()];
});
gives("TaskLocal.with", "set", () => {
  const local = new TaskLocal("unset");
  return local.with("set", () => spawn(sleep(1).map(() => local.get())));
});

// Channels.

gives("recv", "a", (trial) => {
  const [tx, rx] = channel<string>(1);
  trial.event(() => tx.trySend("a"));
  trial.afterDrop(() => assert.equal(rx.tryRecv(), "a"));
  return rx.recv();
});
gives("a recv that is closed", Done, (trial) => {
  const [tx, rx] = channel(1);
  trial.event(() => tx.close());
  return rx.recv();
});
gives("recvMany", ["a", "b"], (trial) => {
  const [tx, rx] = channel<string>(2);
  trial.event(() => [tx.trySend("a"), tx.trySend("b")]);
  trial.afterDrop(() => assert.equal(rx.size, 2));
  return rx.recvMany(5);
});
for (const method of ["send", "reserve"]) {
  const sending = (trial: Trial) => {
    const [tx, rx] = channel<string>(1);
    tx.trySend("a");
    trial.afterDrop(() => assert.notEqual(rx.tryRecv(), "b"));
    return { tx, rx, sent: method === "send" ? tx.send("b") : tx.reserve().map((permit) => permit.send("b")) };
  };
  gives(method, undefined, (trial) => {
    const { tx, rx, sent } = sending(trial);
    trial.event(() => rx.tryRecv());
    trial.afterDrop(() => assert.ok(tx.trySend("c")));
    trial.afterFinish(() => assert.deepEqual([rx.tryRecv(), rx.tryRecv()], ["b", Empty]));
    return sent;
  });
  throws(`a ${method} that is closed`, ChannelClosedError, (trial) => {
    const { rx, sent } = sending(trial);
    trial.event(() => rx.close());
    return sent;
  });
}
for (const how of ["recv", "receiver"]) {
  gives(`a oneshot's ${how}`, "a", (trial) => {
    const [tx, rx] = oneshot<string>();
    trial.event(() => tx.send("a"));
    trial.afterDrop(() => assert.equal(rx.tryRecv(), "a"));
    return how === "recv" ? rx.recv() : rx;
  });
}
gives("a broadcast's recv", "a", (trial) => {
  const [tx, rx] = broadcast<string>(1);
  trial.event(() => tx.send("a"));
  trial.afterDrop(() => assert.equal(rx.tryRecv(), "a"));
  return rx.recv();
});
gives("a watch's changed", "b", (trial) => {
  const [tx, rx] = watch("a");
  trial.event(() => tx.send("b"));
  trial.afterDrop(() => assert.equal(probe(rx.changed()).poll(), "b"));
  return rx.changed();
});

// Locks and signals.

gives("Mutex.lock", undefined, (trial) => {
  const mutex = new Mutex();
  const held = mutex.tryLock()!;
  trial.event(() => held.release());
  always(trial, () => assert.ok(!mutex.locked));
  return releasing(mutex.lock());
});
for (const method of ["read", "write"] as const) {
  gives(`RwLock.${method}`, undefined, (trial) => {
    const lock = new RwLock();
    const held = lock.tryWrite()!;
    trial.event(() => held.release());
    always(trial, () => assert.ok(lock.tryWrite()));
    return releasing(lock[method]());
  });
}
gives("Semaphore.acquire", undefined, (trial) => {
  const semaphore = new Semaphore(2);
  for (const held of [semaphore.tryAcquire()!, semaphore.tryAcquire()!]) trial.event(() => held.release());
  always(trial, () => assert.equal(semaphore.available, 2));
  return releasing(semaphore.acquire(2));
});
for (const method of ["notifyOne", "notifyAll"] as const) {
  gives(`a notified that hears ${method}`, undefined, (trial) => {
    const notify = new Notify();
    trial.event(() => notify[method]());
    trial.afterDrop(() => assert.equal(probe(notify.notified()).poll(), method === "notifyOne" ? undefined : Pending));
    return notify.notified();
  });
}
gives("Condvar.wait", undefined, (trial) => {
  const [mutex, condvar] = [new Mutex(), new Condvar()];
  const guard = mutex.tryLock()!;
  let other: Guard | undefined;
  trial.event(() => (other = mutex.tryLock()));
  trial.event(() => condvar.notifyOne());
  trial.event(() => other?.release());
  always(trial, () => assert.ok(!mutex.locked));
  return releasing(condvar.wait(guard)).ensure(() => guard.release());
});
gives("Barrier.wait", { isLeader: false }, (trial) => {
  const barrier = new Barrier(2);
  trial.event(() => spawn(barrier.wait()));
  return barrier.wait();
});
gives("WaitGroup.wait", undefined, (trial) => {
  const group = new WaitGroup(2);
  for (let i = 0; i < 2; i++) trial.event(() => group.done());
  return group.wait();
});
gives("Once.getOrInit", [1, 1], (trial) => {
  const once = new Once<number>();
  trial.afterDrop(() => assert.notEqual(probe(once.getOrInit(() => ready(3))).poll(), Pending));
  return all([once.getOrInit(() => after(10, 1)), once.getOrInit(() => after(1, 2))]);
});
gives("RateLimiter.acquire", 1000, () => {
  const limiter = new RateLimiter({ rate: 3 });
  return all([3, 1, 2].map((count) => limiter.acquire(count))).andThen(() => pollFn((ctx) => Math.round(ctx.now())));
});

// Streams, each read in the two ways that drop it differently.

function yields(name: string, items: unknown[], make: (trial: Trial) => Stream<unknown>): void {
  gives(`toArray of ${name}`, items, (trial) => make(trial).toArray());
  gives(`next of ${name}`, items, function* (trial) {
    const source = make(trial);
    const seen: unknown[] = [];
    try {
      for (let item = yield* source.next(); item !== Done; item = yield* source.next()) seen.push(item);
    } finally {
      source.drop();
    }
    return seen;
  });
}

/** Has events send 1 and 2, and then close. */
function fed<R>(
  trial: Trial,
  [tx, rx]: [{ close(): void } & ({ trySend(n: number): unknown } | { send(n: number): unknown }), R],
): R {
  for (const n of [1, 2]) trial.event(() => ("trySend" in tx ? tx.trySend(n) : tx.send(n)));
  trial.event(() => tx.close());
  return rx;
}

const ticks = () => interval(10).take(3);

yields("an interval", [10, 20, 30], ticks);
yields("an iterable", [1, 2], () => stream([1, 2]));
yields("an async iterable", [1, 2], () =>
  stream(
    (async function* () {
      yield* [1, 2];
    })(),
  ),
);
yields("a ReadableStream", [1], (trial) =>
  stream(
    new ReadableStream({
      start: () => new Promise((resolve) => trial.event(() => resolve(1))),
      pull(controller) {
        controller.enqueue(1);
        controller.close();
      },
    }),
  ),
);
yields("a channel", [1, 2], (trial) => fed(trial, channel<number>(2)));
yields("a broadcast", [1, 2], (trial) => fed(trial, broadcast<number>(2)));
yields("a watch", [1, 2], (trial) => fed(trial, watch(0)));
yields("a JoinSet", [2, 1], () => {
  const set = new JoinSet<number>();
  set.spawn(after(20, 1));
  set.spawn(after(10, 2));
  return set;
});
yields("map and filter", [1, 3], () =>
  ticks()
    .map((n) => n / 10)
    .filter((n) => n !== 2),
);
yields("chunks", [[10, 20], [30]], () => ticks().chunks(2));
yields("merge", [10, 15, 20, 30], () => ticks().merge(interval(15).take(1)));
yields("debounce", [10, 22, 30], () =>
  interval(10).take(1).merge(interval(21).take(1), interval(22).take(1), interval(30).take(1)).debounce(5),
);
yields("throttle", [1, 2, 3], () => stream([1, 2, 3]).throttle(10));
yields("mapConcurrent", [30, 10, 20], () => stream([30, 10, 20]).mapConcurrent(2, (ms) => after(ms, ms)));
gives("forEach", undefined, () => ticks().forEach(() => sleep(15)));

// Events, closes, and the waits of a game.

gives("nextEvent", [1, 2], (trial) => {
  const emitter = new EventEmitter();
  trial.event(() => emitter.emit("hit", 1, 2));
  always(trial, () => assert.equal(emitter.listenerCount("hit"), 0));
  return nextEvent(emitter, "hit");
});
gives("a stream of events", ["a", "a"], (trial) => {
  const target = new EventTarget();
  for (let i = 0; i < 2; i++) trial.event(() => target.dispatchEvent(new Event("a")));
  always(trial, () => assert.deepEqual(getEventListeners(target, "a"), []));
  return events(target, "a")
    .take(2)
    .map(({ type }) => type)
    .toArray();
});
for (const [name, make] of Object.entries({ channel, oneshot, broadcast, watch })) {
  gives(`whenClosed of a ${name}`, undefined, (trial) => {
    const [tx, rx] = (make as typeof channel)(1);
    trial.event(() => rx.close());
    return tx.whenClosed();
  });
}
gives("whenClosed of a SharedChannel", undefined, (trial) => {
  const shared = new SharedChannel(1);
  trial.event(() => shared.close());
  return shared.whenClosed();
});
gives("waitFor", 2, (trial) => {
  const [tx, rx] = watch(0);
  for (const value of [1, 2]) trial.event(() => tx.send(value));
  trial.afterDrop(() => assert.ok(rx.hasChanged));
  return rx.waitFor((value) => value === 2);
});
gives("an acquire of added permits", undefined, (trial) => {
  const semaphore = new Semaphore(0);
  for (let i = 0; i < 2; i++) trial.event(() => semaphore.addPermits(1));
  always(trial, () => assert.equal(semaphore.available, 2));
  return releasing(semaphore.acquire(2));
});
throws("an acquire that a close ends", SemaphoreClosedError, (trial) => {
  const semaphore = new Semaphore(0);
  trial.event(() => semaphore.close());
  return semaphore.acquire();
});
gives("sleepUntil a date", undefined, () => sleepUntil(new Date(0)));
gives(
  "an immediate interval in timed chunks",
  [
    [0, 10],
    [20, 30],
  ],
  () => interval(10, { immediate: true }).take(4).chunks(9, { maxWaitMs: 15 }).toArray(),
);
gives("a retry with a cap and jitter", 3, () =>
  retry((n) => (n < 3 ? failAfter(1) : ready(n)), { delayMs: 9, maxDelayMs: 8, jitter: 0.5, random: () => 1 }),
);
gives("waitFrames", undefined, () => waitFrames(3));
gives("tween", undefined, () => tween(40, () => {}));
gives("nextPhase", undefined, () => nextPhase("render"));

test.run();
