// The edges of each diagnostic: what is found although it is hidden, and what is let be although it looks wrong.

import assert from "node:assert/strict";
import * as rouse from "rouse";
import {
  all,
  borrow,
  Condvar,
  type Context,
  channel,
  Executor,
  type Guard,
  type IntoFuture,
  type JoinHandle,
  JoinSet,
  ManualClock,
  Mutex,
  never,
  oneshot,
  Pending,
  pollFn,
  RwLock,
  race,
  ready,
  Semaphore,
  Stream,
  scope,
  select,
  sleep,
  spawn,
  timeout,
  yieldNow,
} from "rouse";
import { GameLoop } from "rouse/game";
import { SharedMutex } from "rouse/shared";
import { until } from "../../pool/tests/gate.fixture.js";
import { isCollected, node, test, thrown } from "../../testing/tests/harness.fixture.js";

function debugging() {
  const reports: any[] = [];
  const clock = new ManualClock({ autoAdvance: true });
  const executor = new Executor({ clock, debug: { slowPollMs: Infinity }, onError: (error) => reports.push(error) });
  return { executor, reports };
}

function reportsOf(...sources: IntoFuture<unknown>[]): any[] {
  const { executor, reports } = debugging();
  for (const source of sources) executor.spawn(source);
  executor.runUntilStalled();
  return reports;
}

const kindsOf = (...sources: IntoFuture<unknown>[]) => reportsOf(...sources).map((report) => report.kind ?? report);

class Mute {
  poll = () => Pending;
}

class MuteStream extends Stream<number> {
  pollNext = (): typeof Pending => Pending;
}

test("a future that takes no waker is named, alone, wherever it is nested", () => {
  const nestings: (() => IntoFuture<unknown>)[] = [
    () => new Mute(),
    () => all([sleep(5), new Mute()]),
    () => timeout(Infinity, new Mute()),
    () => rouse.future(new Mute()).map(() => 1),
    () => select({ a: borrow(new Mute()), b: never() }),
    () => scope(() => new Mute()),
    () => new MuteStream().next(),
    () => new MuteStream().map((n) => n).forEach(() => {}),
    function* () {
      yield* pollFn((ctx) => void ctx.waker);
      yield* rouse.future(new Mute());
    },
  ];
  for (const nest of nestings) {
    const reports = reportsOf(nest as IntoFuture<unknown>);
    assert.equal(reports.length, 1, String(nest));
    assert.match(reports[0].message, /, Mute(Stream)? returned Pending/);
  }
});

test("a future that keeps its first waker, sets a timer or is meant never to end is let be", () => {
  let polls = 0;
  const once = pollFn((ctx) => {
    if (polls++ === 0) ctx.waker.wake();
    return Pending;
  });
  const timed = pollFn((ctx) => (ctx.now() >= 5 ? 1 : ctx.wakeAt(5) && Pending));
  assert.deepEqual(kindsOf(once, timed, never(), sleep(Infinity), rouse.interval(Infinity).next()), []);
  assert.equal(polls, 2);
});

test("every kind of built-in future is missed when it is forgotten", () => {
  const [tx, rx] = channel(1);
  const makers: Record<string, () => unknown> = {
    yieldNow,
    send: () => tx.send(1),
    recv: () => rx.recv(),
    all: () => all([sleep(1)]),
    timeout: () => timeout(1, sleep(1)),
    map: () => sleep(1).map(() => 1),
    scope: () => scope(() => ready()),
    fromPromise: () => rouse.fromPromise(async () => 1),
    forEach: () => rouse.stream([1]).forEach(() => {}),
    "Mutex.lock": () => new Mutex().lock(),
    "SharedMutex.lock": () => new SharedMutex().lock(),
    "WaitGroup.wait": () => new rouse.WaitGroup().wait(),
  };
  for (const [name, make] of Object.entries(makers)) {
    const reports = reportsOf(function* () {
      make();
    });
    assert.deepEqual(
      reports.map(({ message }) => /future of (.+?)\(\)/.exec(message)?.[1]),
      [name],
    );
  }
});

test("a future that a task without end forgets is reported once it is collected", async () => {
  const { executor, reports } = debugging();
  executor.spawn(function* () {
    sleep(10);
    yield* never();
  });
  executor.runUntilStalled();
  await until(() => {
    globalThis.gc!();
    return reports.length > 0;
  });
  assert.equal(reports[0].kind, "never-polled");
  executor.shutdown();
});

test("a future that is used late, by hand, by another task or not at all after a cancellation is let be", () => {
  const [tx, rx] = channel<{ work: rouse.Future<void> }>(1);
  const kinds = kindsOf(
    function* late() {
      const nap = sleep(1);
      yield* yieldNow();
      yield* nap;
    },
    function* byHand() {
      const nap = sleep(1);
      yield* pollFn((ctx: Context) => nap.poll(ctx));
      sleep(1).drop();
      yield* race([ready(), borrow(sleep(1))]);
      new JoinSet();
    },
    function* inAChild() {
      const nap = sleep(1);
      spawn(function* () {
        yield* nap;
      });
    },
    function* returned() {
      return [sleep(1)];
    },
    function* sent() {
      tx.trySend({ work: sleep(1) });
    },
    function* cancelled() {
      const task = spawn(function* () {
        const nap = sleep(1);
        yield* never();
        yield* nap;
      });
      yield* sleep(1);
      task.abort();
    },
  );
  assert.deepEqual([kinds, rx.size], [[], 1]);
});

test("a guard is missed after a cancellation, on a shared lock, and when a waiter was spawned meanwhile", () => {
  const mutex = new Mutex();
  function* cancelled() {
    const task = spawn(function* () {
      yield* new Semaphore(2).acquire();
      yield* never();
    });
    yield* sleep(1);
    task.abort();
  }
  function* shared() {
    yield* new SharedMutex().lock();
  }
  function* beforeAWaiter() {
    yield* mutex.lock();
    spawn(mutex.lock());
  }
  for (const program of [cancelled, shared, beforeAWaiter]) assert.deepEqual(kindsOf(program), ["leaked-guard"]);
});

test("a guard that is passed on, deferred or lent to a Condvar is let be", () => {
  const semaphore = new Semaphore(2);
  const [tx, rx] = oneshot<{ guard: Guard }>();
  const [mutex, condvar] = [new Mutex(), new Condvar()];
  const kinds = kindsOf(
    function* limited() {
      for (let i = 0; i < 5; i++) {
        const permit = yield* semaphore.acquire();
        spawn(sleep(1).ensure(() => permit.release()));
      }
    },
    function* returned() {
      (yield* spawn(new Mutex().lock())).release();
    },
    function* sender() {
      tx.send({ guard: yield* new Mutex().lock() });
    },
    function* receiver() {
      yield* sleep(5);
      (yield* rx).guard.release();
    },
    scope(function* (s) {
      const guard = yield* new Mutex().lock();
      s.defer(() => guard.release());
    }),
    function* waiter() {
      using guard = yield* mutex.lock();
      yield* condvar.wait(guard);
    },
    function* notifier() {
      using _ = yield* mutex.lock();
      condvar.notifyOne();
    },
  );
  assert.deepEqual(kinds, []);
});

test("a guard that may be hidden in a result or a message is let be", () => {
  class Lease {
    readonly release: () => void;
    constructor(guard: Guard) {
      this.release = () => guard.release();
    }
  }
  const [tx, rx] = channel<() => void>(1);
  const mutex = new Mutex();
  const kinds = kindsOf(
    new Mutex().lock().map((guard) => new Lease(guard)),
    new Mutex().lock().map((guard) => new Map([[1, guard]])),
    all(Array.from({ length: 100 }, () => new Mutex().lock())),
    function* () {
      const guard = yield* mutex.lock();
      yield* tx.send(() => guard.release());
      (yield* mutex.lock()).release();
    },
    sleep(5).andThen(() => rx.take(1).forEach((release) => release())),
  );
  assert.deepEqual(kinds, []);
});

test("futures that a loser of a race had prepared are let be, but a cancelled child excuses nothing", () => {
  function* prepared() {
    for (const step of [sleep(5), sleep(5)]) yield* step;
  }
  assert.deepEqual(kindsOf(race([prepared, sleep(1)])), []);
  function* forgetful() {
    sleep(1);
    spawn(never()).abort();
  }
  assert.deepEqual(kindsOf(forgetful), ["never-polled"]);
});

test("a forgotten yield* is reported before the deadlock that it causes", () => {
  const { executor, reports } = debugging();
  const [tx, rx] = channel(1);
  function* forgetful() {
    tx.send(1);
    yield* rx.recv();
  }
  assert.equal(thrown(() => executor.blockOn(forgetful)).name, "DeadlockError");
  assert.match(reports[0].message, /future of send\(\) was never polled/);
});

test("an executor that is abandoned with a future unpolled can be collected", async () => {
  const abandon = () => {
    const { executor } = debugging();
    const task = executor.spawn(function* () {
      const later = sleep(1);
      yield* never();
      yield* later;
    });
    executor.tick();
    return new WeakRef(task);
  };
  const ref = abandon();
  await until(() => isCollected(ref));
});

test("cycles are found through handles, scopes, combinators and a lock that is taken twice", () => {
  const programs = [
    function* handles() {
      const tasks: JoinHandle<unknown>[] = [1, 2, 0].map((next) => spawn(() => tasks[next]));
    },
    function* twice() {
      const mutex = new Mutex();
      yield* mutex.lock();
      yield* mutex.lock();
    },
    function* throughAScope() {
      const mutex = new Mutex();
      yield* mutex.lock();
      yield* scope(function* (s) {
        s.spawn(all([mutex.lock()]));
      });
    },
    function* readerBehindAWriter() {
      const lock = new RwLock();
      spawn(lock.write());
      yield* lock.read();
      yield* yieldNow();
      yield* lock.read();
    },
  ];
  for (const program of programs) assert.deepEqual(kindsOf(program), ["cycle"], program.name);
});

test("a cycle that closes when a bystander lets go is found then", () => {
  const lock = new RwLock();
  const { executor, reports } = debugging();
  const bystander = lock.tryRead()!;
  executor.spawn(function* upgrade() {
    yield* lock.read();
    yield* lock.write();
  });
  executor.runUntilStalled();
  assert.deepEqual(reports, []);
  executor.spawn(function* () {
    bystander.release();
  });
  executor.runUntilStalled();
  assert.match(
    (reports[0] as Error).message,
    /^A task waits for itself.*\n {2}task 1 upgrade waits on RwLock \(to write\) held by task 1 upgrade;/,
  );
});

test("waits that a timeout or another branch will end are no cycle", () => {
  const [first, second] = [new Mutex(), new Mutex()];
  function* brief() {
    using _ = yield* second.lock();
    yield* sleep(1);
  }
  const kinds = kindsOf(function* () {
    using _ = yield* first.lock();
    yield* timeout(5, first.lock()).orElse(() => ready());
    yield* all([brief, brief]);
  });
  assert.deepEqual(kinds, []);
});

test("many tasks that make one mistake in one place give one report", () => {
  assert.deepEqual(kindsOf(...Array.from({ length: 100 }, () => new Mute())), ["no-waker"]);
});

test("an executor without debug reports nothing, beside one with it", () => {
  debugging();
  const executor = new Executor({ debug: false, onError: () => assert.fail() });
  executor.spawn(function* () {
    sleep(1);
    yield* rouse.future(new Mute());
  });
  assert.equal(executor.runUntilStalled(), 1);
});

test("ROUSE_DEBUG=1 turns it on for run, and the report goes to the console", async () => {
  const source = `import { run, sleep } from "rouse"; await run(function* () { sleep(1); });`;
  const stderrWith = async (env: object) => (await node(["--input-type=module", "-e", source], { env })).stderr;
  assert.match(await stderrWith({ ROUSE_DEBUG: "1" }), /DiagnosticError: In task 1, the future of sleep\(\)/);
  assert.equal(await stderrWith({ ROUSE_DEBUG: "" }), "");
});

test("a wrong debug option is named", () => {
  assert.match(thrown(() => new Executor({ debug: "yes" as never })).message, /^Executor: debug must be true, false/);
  assert.match(thrown(() => new GameLoop({ debug: { slowPollMs: -1 } })).message, /^GameLoop: debug.slowPollMs/);
});

test("the time that onError takes over a report is not held against the poll", async () => {
  const source = `import { Executor, Pending } from "rouse";
    const onError = (error) => {
      console.log(error.kind);
      const real = performance.now.bind(performance);
      performance.now = () => real() + 1e6;
    };
    const executor = new Executor({ debug: { slowPollMs: 1e5 }, onError });
    executor.spawn({ poll: () => Pending }); executor.tick();`;
  assert.equal((await node(["--input-type=module", "-e", source])).stdout, "no-waker\n");
});

test.run();
