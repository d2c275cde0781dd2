import assert from "node:assert/strict";
import {
  all,
  blockOn,
  CancelledError,
  DeadlockError,
  Executor,
  fail,
  interval,
  ManualClock,
  never,
  Pending,
  pollFn,
  race,
  ready,
  sleep,
  spawn,
  timeout,
  yieldNow,
} from "rouse";
import { test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { host } from "../../testing/tests/internals.fixture.js";
import { consoleErrors, manual, Probe, raise } from "./probe.fixture.js";

const boom = new Error("boom");

function* busy() {
  for (;;) yield* yieldNow();
}

test("step, tick and runUntilStalled fire due timers before they poll", () => {
  for (const method of ["step", "tick", "runUntilStalled"] as const) {
    const { executor, clock } = manual();
    const handle = executor.spawn(sleep(10));
    executor[method]();
    clock.advance(10);
    executor[method]();
    assert.equal(handle.state, "completed");
  }
});

test("step, tick and runUntilStalled do not wait for a real timer", () => {
  const executor = new Executor();
  executor.spawn(sleep(3_600_000));
  assert.deepEqual([executor.step(), executor.tick(), executor.runUntilStalled()], [true, 0, 0]);
});

test("step makes at most one poll, and says whether tasks remain", () => {
  const { executor } = manual();
  executor.spawn(yieldNow());
  executor.spawn(ready());
  assert.deepEqual([executor.step(), executor.step(), executor.step(), executor.step()], [true, true, false, false]);
  assert.equal(executor.stats().polls, 3);
});

test("a tick polls each ready task once, and leaves what they spawn or wake to the next", () => {
  const { executor } = manual();
  executor.spawn(busy);
  executor.spawn(busy, { deadline: 1 });
  executor.spawn(pollFn(() => void spawn(ready(), { priority: "critical" })));
  assert.deepEqual([executor.tick(), executor.size, executor.tick(), executor.tick()], [3, 3, 3, 2]);
});

test("runUntilStalled stops at maxPolls, at maxTicks and at budgetMs, which always allows one poll", () => {
  const { executor } = manual();
  for (let i = 0; i < 3; i++) executor.spawn(busy);
  assert.equal(executor.runUntilStalled({ maxPolls: 10 }), 10);
  assert.equal(executor.runUntilStalled({ maxTicks: 4 }), 12);
  assert.equal(executor.runUntilStalled({ budgetMs: 0 }), 1);
  assert.ok(executor.runUntilStalled({ budgetMs: 2 }) > 0);
  assert.deepEqual([executor.tick({ budgetMs: 0 }), executor.tick({ budgetMs: 60_000 })], [1, 3]);
});

test("runUntilStalled also fires a timer that its last poll set for a time that has come", () => {
  const { executor } = manual();
  let polls = 0;
  executor.spawn(pollFn((ctx) => (++polls === 3 ? undefined : ctx.wakeAt(ctx.now()) && Pending)));
  assert.equal(executor.runUntilStalled(), 3);
});

test("a failure that nobody has joined reaches onError once, by the end of that tick, and a later join throws it", () => {
  const reports: unknown[][] = [];
  const executor = new Executor({
    onError: (error, task) => reports.push([error, task.name, Object.is(task, failing)]),
  });
  const failing = executor.spawn(fail(boom), { name: "loader" });
  const other = executor.spawn(ready());
  executor.tick();
  assert.deepEqual([reports, other.state], [[[boom, "loader", true]], "completed"]);
  assert.equal(
    thrown(() => executor.blockOn(failing)),
    boom,
  );
  assert.equal(reports.length, 1);
});

test("a failure that is joined later in the same tick is not reported, and neither is a cancellation", () => {
  const { executor, errors } = manual();
  executor.spawn(executor.spawn(fail(boom)).orElse(ready));
  executor.spawn(never()).abort();
  executor.runUntilStalled();
  assert.deepEqual(errors, []);
});

test("a failure is reported if its only joiner is dropped, before it or before reading it", () => {
  for (const dropsFirst of [true, false]) {
    const { executor, errors } = manual();
    const probe = new Probe();
    const joiner = executor.spawn(executor.spawn(probe));
    executor.tick();
    if (dropsFirst) joiner.abort();
    probe.reject(boom);
    executor.tick();
    joiner.abort();
    executor.tick();
    assert.deepEqual(errors, [boom]);
  }
});

test("when two tasks in an all fail together, the second failure is reported", () => {
  const { executor, errors } = manual();
  const failing = ["first", "second"].map((error) => executor.spawn(yieldNow().map(raise(error))));
  assert.equal(
    thrown(() => executor.blockOn(all(failing))),
    "first",
  );
  assert.deepEqual(errors, ["second"]);
});

test("a failure goes to the console if there is no onError, or if onError throws", () => {
  for (const onError of [undefined, raise("handler")]) {
    const executor = new Executor({ onError });
    for (let i = 0; i < 2; i++) executor.spawn(fail(boom));
    const calls = consoleErrors(() => executor.tick());
    assert.deepEqual(
      calls.map((args) => args.includes(boom)),
      [true, true],
    );
  }
});

test("dropping one direct poll of a handle loses no other's wake", () => {
  const { executor } = manual();
  const probe = new Probe();
  const handle = executor.spawn(probe);
  const direct = () => executor.spawn(race([{ poll: handle.poll.bind(handle), drop: () => handle.drop() }]));
  const [leaves, stays] = [direct(), direct()];
  executor.tick();
  leaves.abort();
  executor.runUntilStalled();
  probe.resolve("done");
  executor.runUntilStalled();
  assert.equal(stays.state, "completed");
});

test("a task that is aborted between ticks is dropped before the next tick's polls, even if it allows none", () => {
  for (const maxPolls of [0, 1]) {
    const { executor } = manual();
    const log: string[] = [];
    const handle = executor.spawn(new Probe(() => log.push("drop")), { priority: "low" });
    executor.tick();
    executor.spawn(pollFn(() => log.push("poll")));
    handle.abort();
    executor.tick({ maxPolls });
    assert.deepEqual([log, handle.state], [["drop", "poll"].slice(0, 1 + maxPolls), "cancelled"]);
  }
});

test("a task that is aborted by an earlier task of the same tick is not polled in it", () => {
  const { executor } = manual();
  const probe = new Probe();
  executor.spawn(pollFn(() => victim.abort()));
  const victim = executor.spawn(probe);
  assert.deepEqual([executor.tick(), probe.polls, probe.drops], [1, 0, 1]);
});

test("a task that aborts itself and then finishes without an await keeps its result, and is not dropped", async () => {
  const { executor } = manual();
  const log: string[] = [];
  const poll = (): string => {
    handle.abort();
    return "done";
  };
  const handle = executor.spawn({ poll, drop: () => void log.push("drop") });
  executor.tick();
  assert.deepEqual([await handle, log], ["done", []]);
});

test("a task that has aborted itself starts no further coroutine", () => {
  const { executor } = manual();
  let started = false;
  function* next() {
    started = true;
  }
  const abort = (): void => handle.abort();
  const handle = executor.spawn(pollFn(abort).andThen(next));
  executor.tick();
  assert.deepEqual([started, handle.state], [false, "cancelled"]);
});

test("waking a finished task does not queue it", () => {
  const { executor } = manual();
  executor.blockOn(pollFn((ctx) => ctx.waker)).wake();
  assert.equal(executor.stats().ready, 0);
});

test("shutdown drops every task once, oldest first, and refuses new ones", async () => {
  const { executor } = manual();
  const log: string[] = [];
  const first = executor.spawn(timeout(10, new Probe(() => log.push("started"))));
  executor.tick();
  executor.spawn(new Probe(() => log.push("not started")));
  executor.shutdown();
  executor.shutdown();
  assert.deepEqual([log, executor.size, executor.nextDeadline], [["started", "not started"], 0, undefined]);
  assert.ok((await first.catch((error) => error)) instanceof CancelledError);
  assertIncludes(thrown(() => executor.spawn(ready())).message, "shut down");
});

test("no task survives a shutdown by being spawned during it", () => {
  const { executor, errors } = manual();
  executor.spawn(never().ensure(() => void spawn(never())));
  executor.shutdown();
  assert.equal(executor.size, 0);
  assertIncludes(errors[0].message, "shut down");
});

test("a task can shut its own executor down", () => {
  const { executor } = manual();
  const probe = new Probe();
  executor.spawn(pollFn(() => executor.shutdown()).andThen(never));
  executor.spawn(probe);
  executor.tick();
  assert.deepEqual([executor.size, probe.polls, probe.drops], [0, 0, 1]);
});

test("stats counts tasks by how they ended, and dump says what the others wait on", () => {
  const { executor, pass } = manual();
  for (const source of [ready(), fail(boom)]) executor.spawn(source);
  executor.spawn(never()).abort();
  const sleeper = executor.spawn(sleep(30), { name: "nap", priority: "low" });
  executor.spawn(function* () {
    yield* timeout(50, all([sleeper, new Probe()]));
  });
  pass(0);
  pass(10);
  const counted = { spawned: 5, completed: 1, failed: 1, cancelled: 1, polls: 4, ticks: 2 };
  assert.deepEqual(executor.stats(), { tasks: 2, ready: 0, timers: 2, ...counted });
  const [nap, joiner] = executor.dump();
  assert.deepEqual(nap, {
    id: 4,
    name: "nap",
    state: "waiting",
    priority: "low",
    polls: 1,
    owner: undefined,
    ageMs: 10,
    waitingOn: "sleep, 20 ms left",
  });
  assert.equal(joiner.waitingOn, "all(the end of task 4 nap; Probe) (timeout, 40 ms left)");
});

test("blockOn parks until a timer is due, instead of spinning", () => {
  const executor = new Executor();
  const start = performance.now();
  executor.blockOn(sleep(80));
  assert.ok(performance.now() - start >= 79.999);
  assert.ok(executor.stats().ticks < 12, `${executor.stats().ticks} ticks`);
});

test("an executor's blockOn leaves other tasks running, and the free blockOn cancels them", () => {
  const [kept, cancelled] = [new Probe(), new Probe()];
  new Executor().blockOn(pollFn(() => void spawn(kept)));
  blockOn(pollFn(() => void spawn(cancelled)));
  assert.deepEqual([kept.drops, cancelled.drops], [0, 1]);
});

test("blockOn with nothing left to wake it drops its future, lists the tasks, and says that promises cannot settle", () => {
  const executor = new Executor();
  const probe = new Probe();
  executor.spawn(Promise.resolve(), { name: "fetch" });
  const error = thrown(() => executor.blockOn(probe));
  assert.ok(error instanceof DeadlockError);
  assert.match(
    error.message,
    /Promises cannot settle under blockOn.*\n.*task 1 fetch waits on a promise\n.*2 waits on Probe/,
  );
  assert.deepEqual([error.tasks.length, probe.drops], [2, 1]);
});

test("blockOn does not wait for a manual clock that nobody can advance", () => {
  assert.ok(thrown(() => manual().executor.blockOn(sleep(1))) instanceof DeadlockError);
});

test("on a thread that may not block, blockOn throws instead of parking, but runs what needs no wait", () => {
  Object.assign(host, { canBlock: false });
  try {
    assert.match(thrown(() => blockOn(sleep(1000))).message, /does not let this thread block.*await run/);
    assert.equal(blockOn(yieldNow().map(() => 1)), 1);
  } finally {
    Object.assign(host, { canBlock: true });
  }
});

test("a bare value in the place of options is refused by name", () => {
  const executor = new Executor();
  const calls: [() => unknown, RegExp][] = [
    [() => new Executor(null as never), /^Executor takes options/],
    [() => new Executor(new ManualClock() as never), /new Executor\(\{ clock \}\)/],
    [() => new ManualClock(100 as never), /^ManualClock takes options/],
    [() => new ManualClock({ autoAdvance: "no" as never }), /autoAdvance must be true or false/],
    [() => executor.tick(16 as never), /^tick takes options/],
    [() => executor.runUntilStalled(16 as never), /^runUntilStalled takes options/],
    [() => executor.spawn(sleep(1), "name" as never), /^spawn takes options/],
    [() => interval(1, "burst" as never), /^interval takes options/],
  ];
  for (const [call, message] of calls) assert.match(thrown(call).message, message);
});

test.run();
