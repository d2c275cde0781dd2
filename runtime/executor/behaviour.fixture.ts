// What must hold on every kind of executor. Each case is a coroutine to run as a task of normal priority. It uses only
// the ambient spawn(), no promise and no onError, and leaves no task behind. The cases are exports of their own, since
// a pool can only run what its module exports.
import {
  all,
  CancelledError,
  type Coroutine,
  channel,
  Done,
  type Future,
  future,
  interval,
  type JoinHandle,
  never,
  Pending,
  type Priority,
  pollFn,
  race,
  ready,
  type SpawnOptions,
  scope,
  select,
  sleep,
  sleepUntil,
  spawn,
  TimeoutError,
  timeout,
  yieldNow,
} from "rouse";
import * as assert from "uvu/assert";
import { failure, Probe } from "./probe.fixture.js";

const boom = new Error("boom");

const now = (): Future<number> => pollFn((ctx) => ctx.now());

/** Lets the other tasks do all that they are ready to. */
function* turns(): Coroutine<void> {
  for (let i = 0; i < 3; i++) yield* yieldNow();
}

/** Lets a task begin, aborts it, and waits until it has gone. */
function* cancel(handle: JoinHandle<unknown>): Coroutine<void> {
  yield* turns();
  handle.abort();
  assert.instance(yield* failure(handle), CancelledError);
}

export function* lazy(): Coroutine<void> {
  const probe = new Probe().resolve("done");
  const chain = timeout(1000, all([probe.map((text) => text.length)]));
  yield* turns();
  const handle = spawn(chain);
  assert.is(probe.polls, 0);
  assert.equal(yield* handle, [4]);
}

export function* leftAloneAfterItsEnd(): Coroutine<void> {
  const [good, bad] = [new Probe().resolve("done"), new Probe().reject(boom)];
  const handles = [spawn(good), spawn(bad)];
  assert.is(yield* failure(all(handles)), boom);
  for (const probe of [good, bad]) probe.waker!.wake();
  for (const handle of handles) handle.abort();
  yield* turns();
  assert.equal([good.polls, good.drops, bad.polls, bad.drops], [1, 0, 1, 0]);
  assert.equal([handles[0].state, handles[1].state], ["completed", "failed"]);
}

export function* wakeDuringPoll(): Coroutine<void> {
  let polls = 0;
  yield* pollFn((ctx) => {
    if (++polls === 5) return;
    ctx.waker.wake();
    return Pending;
  });
  assert.is(polls, 5);
}

export function* wakesCoalesce(): Coroutine<void> {
  const probe = new Probe();
  const handle = spawn(probe);
  yield* turns();
  for (let i = 0; i < 10; i++) probe.waker!.wake();
  assert.is(probe.polls, 1);
  yield* turns();
  assert.is(probe.polls, 2);
  probe.resolve("done");
  assert.is(yield* handle, "done");
}

export function* yieldTakesTurns(): Coroutine<void> {
  let log = "";
  function* write(letter: string): Coroutine<void> {
    for (let i = 0; i < 3; i++) {
      log += letter;
      yield* yieldNow();
    }
  }
  yield* all([..."abc"].map((letter) => spawn(write(letter))));
  assert.is(log, "abcabcabc");
}

export function* abortDropsOnce(): Coroutine<void> {
  const probe = new Probe();
  const handle = spawn(probe);
  yield* turns();
  probe.resolve("too late");
  handle.abort("enough");
  handle.abort("again");
  const error = yield* failure(handle);
  probe.waker!.wake();
  yield* turns();
  assert.instance(error, CancelledError);
  assert.equal([error.cause, handle.state, probe.polls, probe.drops], ["enough", "cancelled", 1, 1]);
}

export function* abortBeforeFirstPoll(): Coroutine<void> {
  const probe = new Probe();
  let started = false;
  const handles = [
    spawn(timeout(1000, all([probe.map(String)]))),
    spawn(function* () {
      started = true;
    }),
  ];
  for (const handle of handles) handle.abort();
  for (const handle of handles) assert.instance(yield* failure(handle), CancelledError);
  assert.equal([probe.polls, probe.drops, started], [0, 1, false]);
}

export function* signalAborts(): Coroutine<void> {
  const controller = new AbortController();
  const [early, late] = [new Probe(), new Probe()];
  const handles = [spawn(early, { signal: controller.signal })];
  yield* turns();
  controller.abort(boom);
  handles.push(spawn(late, { signal: controller.signal }));
  for (const handle of handles) assert.is((yield* failure(handle)).cause, boom);
  assert.equal([early.drops, late.polls, late.drops], [1, 0, 1]);
}

export function* unwindsInnermostFirst(): Coroutine<void> {
  const log: string[] = [];
  function* level(name: string, inside: Coroutine<void> | Future<unknown>): Coroutine<void> {
    using _resource = { [Symbol.dispose]: () => log.push(`${name} using`) };
    try {
      yield* inside;
      log.push(`${name} went on`);
    } catch {
      log.push(`${name} caught`);
    } finally {
      log.push(`${name} finally`);
    }
    log.push(`${name} ended`);
  }
  const inner = level("inner", new Probe(() => log.push("drop")));
  yield* cancel(spawn(level("outer", level("middle", future(inner)))));
  assert.equal(log, ["drop", ...["inner", "middle", "outer"].flatMap((name) => [`${name} finally`, `${name} using`])]);
}

export function* finallyMayAwaitReady(): Coroutine<void> {
  let total = 0;
  function* count(): Coroutine<void> {
    for (let i = 0; i < 300; i++) total += yield* ready(1);
  }
  function* cleansUp(): Coroutine<void> {
    try {
      yield* never();
    } finally {
      yield* count();
      yield* timeout(1000, all([count, count]));
    }
  }
  yield* cancel(spawn(cleansUp));
  assert.is(total, 900);
  yield* race([cleansUp, ready()]);
  assert.is(total, 1800);
}

export function* selfAbort(): Coroutine<void> {
  const log: string[] = [];
  const next = new Probe().resolve("ready");
  const handle: JoinHandle<void> = spawn(function* () {
    try {
      handle.abort();
      log.push("after abort");
      log.push(yield* next);
    } finally {
      log.push("finally");
    }
  });
  assert.instance(yield* failure(handle), CancelledError);
  assert.equal([log, next.polls, next.drops], [["after abort", "finally"], 0, 1]);
}

export function* selfAbortInBranch(): Coroutine<void> {
  const wrappers = [(inner: Coroutine<void>) => race([inner, ready()]), (inner: Coroutine<void>) => timeout(0, inner)];
  for (const wrap of wrappers) {
    const log: string[] = [];
    function* quit(): Coroutine<void> {
      handle.abort();
      yield* ready();
    }
    const handle: JoinHandle<void> = spawn(function* () {
      try {
        yield* wrap(quit());
        log.push("went on");
      } catch {
        log.push("caught");
      }
    });
    assert.instance(yield* failure(handle), CancelledError);
    assert.equal(log, []);
  }
}

export function* manyJoiners(): Coroutine<void> {
  const probe = new Probe();
  const handle = spawn(probe);
  function* joinTwice(): Coroutine<string> {
    return (yield* handle) + (yield* handle);
  }
  const joiners = [spawn(joinTwice), spawn(joinTwice), spawn(handle), spawn(pollFn((ctx) => handle.poll(ctx)))];
  yield* turns();
  assert.is(handle.state, "running");
  probe.resolve("x");
  assert.equal(yield* all([...joiners, handle, handle]), ["xx", "xx", "x", "x", "x", "x"]);
}

export function* failureReachesJoiners(): Coroutine<void> {
  const probe = new Probe();
  const failing = spawn(probe);
  const joiners = [spawn(failure(failing)), spawn(failure(failing))];
  yield* turns();
  probe.reject(boom);
  const bystander = spawn(ready("fine"));
  for (const joiner of joiners) assert.is(yield* joiner, boom);
  assert.is(yield* failure(failing), boom);
  assert.is(yield* bystander, "fine");
}

export function* droppedJoinDetaches(): Coroutine<void> {
  const [detached, tied] = [new Probe(), new Probe()];
  const handles = [spawn(detached), spawn(tied)];
  yield* race([handles[0], handles[1].abortOnDrop(), yieldNow()]);
  assert.instance(yield* failure(handles[1]), CancelledError);
  detached.resolve("still here");
  assert.is(yield* handles[0], "still here");
  assert.equal([detached.drops, tied.drops], [0, 1]);
}

export function* childOutlivesSpawner(): Coroutine<void> {
  const probe = new Probe();
  let child!: JoinHandle<string>;
  yield* cancel(
    spawn(function* () {
      child = spawn(probe);
      yield* child;
    }),
  );
  probe.resolve("orphan");
  assert.is(yield* child, "orphan");
}

export function* priorityOrder(): Coroutine<void> {
  const expected: SpawnOptions[] = [
    { priority: "critical" },
    { priority: "high", deadline: 9 },
    { deadline: 1 },
    { deadline: 2 },
    { deadline: 2 },
    {},
    { priority: "normal" },
    { priority: "low", deadline: 0 },
  ];
  const log: number[] = [];
  yield* all(
    [7, 5, 3, 6, 4, 2, 1, 0].map((place) =>
      spawn(
        pollFn(() => log.push(place)),
        expected[place],
      ),
    ),
  );
  assert.equal(log, [0, 1, 2, 3, 4, 5, 6, 7]);
}

export function* lowIsNotStarved(): Coroutine<void> {
  let polls = 0;
  const count = (priority: Priority) =>
    spawn(
      pollFn(() => ++polls),
      { priority },
    );
  const crowd = Array.from({ length: 200 }, () => count("critical"));
  const [place] = yield* all([count("low"), ...crowd]);
  assert.ok(place > 1 && place <= 64, `it was poll ${place}`);
}

export function* busyLoopYields(): Coroutine<void> {
  let awaits = 0;
  const busy = spawn(function* () {
    for (; awaits < 1000; awaits++) yield* ready();
  });
  assert.is(yield* spawn(pollFn(() => awaits)), 128);
  yield* busy;
}

export function* sleepsInOrder(): Coroutine<void> {
  const start = yield* now();
  const log: number[] = [];
  function* wait(ms: number): Coroutine<void> {
    yield* sleepUntil(start + ms);
    assert.ok((yield* now()) >= start + ms - 0.001);
    log.push(ms);
  }
  // They begin in this order too, so the order holds even if the thread stalls before their first poll.
  yield* all([2, 4, 6].map((ms) => spawn(wait(ms))));
  assert.equal(log, [2, 4, 6]);
}

export function* sleepCountsFromFirstPoll(): Coroutine<void> {
  const made = sleep(4);
  yield* sleep(5);
  const start = yield* now();
  yield* made;
  assert.ok((yield* now()) >= start + 4 - 0.001);
}

export function* timeoutDrops(): Coroutine<void> {
  const probe = new Probe();
  assert.instance(yield* failure(timeout(2, probe)), TimeoutError);
  assert.is(probe.drops, 1);
  assert.is(yield* timeout(0, ready("there")), "there");
  assert.is(
    yield* timeout(
      60_000,
      sleep(1).map(() => "in time"),
    ),
    "in time",
  );
}

export function* intervalBeats(): Coroutine<void> {
  const ticks = interval(2, { missed: "burst" });
  const first = (yield* ticks.next()) as number;
  for (const offset of [2, 4]) {
    const due = (yield* ticks.next()) as number;
    assert.is(Math.round(due - first), offset);
    assert.ok((yield* now()) >= due - 0.001);
  }
}

export function* allKeepsOrder(): Coroutine<void> {
  const probes = [new Probe(), new Probe(), new Probe()];
  const handle = spawn(all(probes));
  for (const index of [2, 0, 1]) {
    yield* turns();
    probes[index].resolve(`result ${index}`);
  }
  assert.equal(yield* handle, ["result 0", "result 1", "result 2"]);
  for (const probe of probes) assert.equal([probe.polls, probe.drops], [2, 0]);
}

export function* allDropsOnFailure(): Coroutine<void> {
  const probes = [new Probe().resolve("done"), new Probe(), new Probe().reject(boom), new Probe()];
  assert.is(yield* failure(all(probes)), boom);
  assert.equal(
    probes.map(({ drops }) => drops),
    [0, 1, 0, 1],
  );
  assert.is(probes[3].polls, 0);
}

export function* racePrefersEarlier(): Coroutine<void> {
  const probes = [new Probe(), new Probe(), new Probe()];
  const handle = spawn(race(probes));
  yield* turns();
  probes[2].resolve("later");
  probes[1].resolve("earlier");
  assert.is(yield* handle, "earlier");
  assert.equal(
    probes.map(({ drops }) => drops),
    [1, 0, 1],
  );
}

export function* scopeEndsLast(): Coroutine<void> {
  const log: string[] = [];
  const later = (text: string) => () => sleep(1).map(() => log.push(text));
  const result = yield* scope(function* (s) {
    s.defer(later("last"));
    s.defer(later("cleanup"));
    s.spawn(later("child"));
    return "result";
  });
  assert.equal([result, log], ["result", ["child", "cleanup", "last"]]);
}

export function* scopeFails(): Coroutine<void> {
  const sibling = new Probe();
  const failing = scope(function* (s) {
    s.spawn(sibling);
    assert.is(yield* failure(s.spawn(new Probe().reject("caught"))), "caught");
    s.spawn(new Probe().reject(boom));
    yield* never();
  });
  assert.equal([yield* failure(failing), sibling.drops], [boom, 1]);
}

export function* abortedScopeCleansUp(): Coroutine<void> {
  const log: string[] = [];
  const inside = scope((s) => {
    s.defer(() => sleep(1).map(() => log.push("cleanup")));
    s.spawn(new Probe(() => log.push("child")));
    return new Probe(() => log.push("body"));
  });
  yield* cancel(spawn(inside.ensure(() => log.push("around"))));
  assert.equal(log, ["child", "body", "around", "cleanup"]);
}

export function* channelKeepsOrder(): Coroutine<void> {
  const [tx, rx] = channel<number>(1);
  spawn(function* () {
    for (const message of [1, 2, 3]) yield* tx.send(message);
    tx.close();
  });
  for (const expected of [1, 2, 3, Done]) assert.is(yield* rx.recv(), expected);
}

export function* channelLosesNothing(): Coroutine<void> {
  const [tx, rx] = channel<string>(1);
  const [first, second] = [spawn(rx.recv()), spawn(rx.recv())];
  yield* turns();
  tx.trySend("granted");
  first.abort();
  assert.is((yield* select({ sent: tx.send("dropped"), gaveUp: ready() })).key, "gaveUp");
  assert.equal([yield* second, rx.size], ["granted", 0]);
}

/** Every case, by the sentence that it proves. */
export const behaviours: Record<string, () => Coroutine<void>> = {
  "a future does nothing until it is polled, and spawn does not poll it": lazy,
  "a future that completed or failed is neither polled again nor dropped": leftAloneAfterItsEnd,
  "a wake during the task's own poll is not lost": wakeDuringPoll,
  "many wakes give one poll, and none of them polls": wakesCoalesce,
  "tasks that yield take turns, in the order in which they were spawned": yieldTakesTurns,
  "an aborted task is dropped once, and is not polled again even if it was woken": abortDropsOnce,
  "a task that is aborted before its first poll is dropped without one": abortBeforeFirstPoll,
  "a signal aborts its tasks with its reason, also one that is spawned afterwards": signalAborts,
  "a cancelled coroutine drops its future, then runs finally and using, innermost first": unwindsInnermostFirst,
  "a finally block can await what is ready, however often and however deeply nested": finallyMayAwaitReady,
  "a task that aborts itself runs to its next await, even a ready one, and is dropped there": selfAbort,
  "a task that aborts itself inside a race or a timeout does not go on after it": selfAbortInBranch,
  "any number of tasks may join a handle, any number of times": manyJoiners,
  "a failing task stops no other, and throws to every joiner": failureReachesJoiners,
  "a dropped join leaves its task running, unless it came from abortOnDrop": droppedJoinDetaches,
  "a task goes on when the task that spawned it is aborted": childOutlivesSpawner,
  "tasks run by priority, then by deadline, then in the order of their arrival": priorityOrder,
  "a low task gets a poll among the first 64, however many critical tasks are ready": lowIsNotStarved,
  "a loop of ready awaits lets another task run after 128 of them": busyLoopYields,
  "sleeps end in the order of their deadlines, and none early": sleepsInOrder,
  "a sleep counts from its first poll": sleepCountsFromFirstPoll,
  "a timeout drops its future and throws, unless the result is there": timeoutDrops,
  "an interval ticks once a period, and never early": intervalBeats,
  "all gives results in the order of its futures, and polls only those that woke": allKeepsOrder,
  "all drops the unfinished futures at the first failure": allDropsOnFailure,
  "race prefers the earlier of two ready futures, and drops the losers": racePrefersEarlier,
  "a scope ends after its children and then its cleanups, last first": scopeEndsLast,
  "a scope fails with a child's failure, unless its body is waiting for that child": scopeFails,
  "an aborted task unwinds its scope from the inside out, and settles after the cleanups": abortedScopeCleansUp,
  "a channel delivers in order, and then says Done": channelKeepsOrder,
  "a message granted to an aborted receiver passes to the next, and a dropped send sends nothing": channelLosesNothing,
};
