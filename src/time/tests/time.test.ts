import assert from "node:assert/strict";
import {
  Executor,
  type IntervalOptions,
  interval,
  ManualClock,
  never,
  pollFn,
  race,
  ready,
  sleep,
  sleepUntil,
  TimeoutError,
  timeout,
  type Waker,
} from "rouse";
import { failure, manual, Probe } from "../../../runtime/executor/tests/probe.fixture.js";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";

test("a duration counts from the first poll, not from when the future was made or spawned", () => {
  const { executor, pass } = manual();
  const handles = [sleep(10), timeout(10, never()).orElse(ready), interval(10).next()].map((f) => executor.spawn(f));
  pass(100);
  pass(9);
  assert.equal(executor.size, handles.length);
  pass(1);
  assert.equal(executor.size, 0);
});

test("a duration counts from a fresh reading, also after slow work in the same poll", () => {
  const { executor, clock } = manual();
  executor.spawn(function* () {
    yield* sleep(0);
    clock.advance(50);
    yield* sleep(10);
  });
  executor.tick();
  assert.equal(executor.nextDeadline, 60);
});

test("the default clock is the monotonic one", () => {
  const before = performance.now();
  const now = new Executor().blockOn(pollFn((ctx) => ctx.now()));
  assert.ok(before <= now && now <= performance.now());
});

test("a timer fires on the first tick within a microsecond of its deadline, and not before", () => {
  const { executor, pass } = manual();
  const handle = executor.spawn(sleep(10.5));
  pass(0);
  assert.equal(pass(10.498), 0);
  assert.equal(pass(0.0015), 1);
  assert.equal(handle.state, "completed");
});

test("sixty frames of 1000 / 60 ms end a sleep of a second", () => {
  const { executor, clock, pass } = manual();
  const handle = executor.spawn(sleep(1000));
  pass(0);
  for (let frame = 1; frame <= 60; frame++) assert.equal(pass(1000 / 60), frame === 60 ? 1 : 0);
  assert.ok(clock.now() < 1000);
  assert.equal(handle.state, "completed");
});

test("timers that are due together fire by millisecond, then by insertion, which a spurious poll does not change", () => {
  const { executor, pass } = manual();
  const log: number[] = [];
  const first = sleep(20.9);
  let waker!: Waker;
  executor.spawn(
    pollFn((ctx) => {
      waker = ctx.waker;
      return first.poll(ctx);
    }).map(() => log.push(20.9)),
  );
  for (const ms of [2000, 20.5, 20.1, 5]) executor.spawn(sleep(ms).map(() => log.push(ms)));
  pass(0);
  waker.wake();
  pass(0);
  pass(5000);
  assert.deepEqual(log, [5, 20.9, 20.5, 20.1, 2000]);
});

test("zero, a negative duration and a time in the past are due at the first poll", () => {
  const { executor } = manual({ start: 100 });
  for (const due of [sleep(0), sleep(-5), sleep(-Infinity), sleepUntil(99)]) executor.spawn(due);
  executor.tick();
  assert.equal(executor.size, 0);
});

test("Infinity is never due, and sets no timer", () => {
  const { executor, pass } = manual();
  const forever = [sleep(Infinity), sleepUntil(Infinity), timeout(Infinity, never()), interval(Infinity).next()];
  for (const waiting of forever) executor.spawn(waiting);
  executor.spawn(pollFn((ctx) => ctx.wakeAt(Infinity)).andThen(never));
  pass(0);
  assert.deepEqual([pass(1e15), executor.size, executor.stats().timers, executor.nextDeadline], [0, 5, 0, undefined]);
});

test("NaN is a RangeError wherever a time goes, and so is a period that is not above zero", () => {
  const mistakes = [
    () => sleep(NaN),
    () => sleepUntil(NaN),
    () => sleep(1).reset(NaN),
    () => timeout(NaN, never()),
    () => manual().executor.blockOn(pollFn((ctx) => ctx.wakeAt(NaN))),
    ...[NaN, 0, -1].map((ms) => () => interval(ms)),
    ...[NaN, -1, Infinity].map((ms) => () => new ManualClock().advance(ms)),
    () => interval(1, { missed: "never" as never }),
  ];
  for (const mistake of mistakes) assert.ok(thrown(mistake) instanceof RangeError);
  assert.ok(thrown(() => sleep("10" as never)) instanceof TypeError);
});

test("a sleep of any length is exact at any uptime", () => {
  for (const start of [0, 2 ** 31 - 1, 2 ** 32 - 1, 2 ** 45 + 0.5]) {
    for (const ms of [2, 2 ** 31, 2 ** 32 + 1, 2 ** 45]) {
      const { executor, pass } = manual({ start });
      executor.spawn(sleep(ms));
      assert.deepEqual([pass(0), pass(ms - 1), pass(1), executor.size], [1, 0, 1, 0]);
    }
  }
});

test("reset moves a running sleep, later or earlier, counting from the reset", () => {
  const { executor, clock, pass } = manual();
  const timer = sleep(10);
  executor.spawn(timer);
  pass(0);
  pass(5);
  timer.reset(100);
  pass(20);
  assert.deepEqual([executor.nextDeadline, executor.stats().timers], [105, 1]);
  clock.advance(80);
  timer.reset(1);
  pass(0);
  assert.equal(executor.nextDeadline, 106);
  pass(1);
  assert.equal(executor.size, 0);
});

test("reset revives a sleep that has finished or was dropped, counting from its next poll", () => {
  const { executor, clock } = manual({ autoAdvance: true });
  const timer = sleep(10);
  executor.blockOn(function* () {
    yield* timer;
    timer.reset(1000);
    yield* race([timer, sleep(5)]);
    timer.reset(20);
    yield* sleep(100);
    yield* timer;
  });
  assert.equal(clock.now(), 135);
});

test("reset does not free a running sleep for a second owner", () => {
  const { executor } = manual();
  const timer = sleep(10);
  executor.spawn(timer);
  executor.tick();
  timer.reset(20);
  assertIncludes(thrown(() => executor.spawn(timer)).message, "already awaited");
});

test("a result that is there wins over a timeout, however late", async () => {
  const { executor, pass } = manual();
  const probe = new Probe();
  const handle = executor.spawn(timeout(10, probe));
  pass(0);
  probe.resolve("there");
  pass(1000);
  assert.deepEqual([await handle, probe.drops], ["there", 0]);
});

test("a timeout drops its future once, before it throws", async () => {
  const { executor, pass } = manual();
  const probe = new Probe();
  const handle = executor.spawn(function* () {
    return [(yield* failure(timeout(10, probe))) instanceof TimeoutError, probe.drops];
  });
  pass(0);
  pass(10);
  assert.deepEqual(await handle, [true, 1]);
});

test("a wait that ends early takes its timer along, while its task lives on", () => {
  const { executor, pass } = manual();
  const [good, bad, winner] = [new Probe(), new Probe(), new Probe()];
  const waits = [
    timeout(10, good),
    timeout(10, bad),
    race([sleep(10), timeout(10, never()), interval(10).next(), winner]),
  ];
  for (const wait of waits) executor.spawn(wait.orElse(ready).andThen(never));
  pass(0);
  assert.equal(executor.stats().timers, 5);
  good.resolve("done");
  bad.reject("boom");
  winner.resolve("done");
  pass(0);
  assert.deepEqual([executor.stats().timers, executor.size], [0, 3]);
});

/** When the ticks of an interval of 10 ms were due, if time passes in these steps. */
function beats(options: IntervalOptions | undefined, steps: number[]): unknown[] {
  const { executor, pass } = manual();
  const ticks = interval(10, options);
  const due: unknown[] = [];
  executor.spawn(function* () {
    for (;;) due.push(yield* ticks.next());
  });
  for (const ms of [0, ...steps]) pass(ms);
  return due;
}

test("a late interval skips by default, or bursts, or delays", () => {
  const steps = [10, 35, 5, 5, 5];
  assert.deepEqual(beats(undefined, steps), [10, 20, 50, 60]);
  assert.deepEqual(beats({ missed: "burst" }, steps), [10, 20, 30, 40, 50, 60]);
  assert.deepEqual(beats({ missed: "delay" }, steps), [10, 20, 55]);
});

test("an interval does not drift, and a dropped next() loses no tick", () => {
  const { executor, clock } = manual({ autoAdvance: true });
  const ticks = interval(0.1);
  executor.blockOn(function* () {
    for (let i = 0; i < 1000; i++) {
      yield* race([ticks.next(), sleep(0.05)]);
      yield* ticks.next();
    }
  });
  assert.equal(clock.now(), 100);
});

test("an automatic clock jumps to the next timer only when all is idle, however it is driven", async () => {
  const drivers = [
    (executor: Executor) => executor.run(),
    (executor: Executor) => executor.runUntilStalled(),
    (executor: Executor) => executor.blockOn(sleep(2e9)),
    (executor: Executor) => Array.from({ length: 20 }, () => executor.step()),
  ];
  for (const drive of drivers) {
    const { executor, clock } = manual({ autoAdvance: true });
    const times: number[] = [];
    for (const ms of [1e9, 5, 0]) executor.spawn(sleep(ms).map(() => times.push(clock.now())));
    await drive(executor);
    assert.deepEqual(times, [0, 5, 1e9]);
  }
});

test("advancing a manual clock wakes an executor that runs on the event loop", async () => {
  const { executor, clock } = manual();
  const woke = executor.spawn(sleep(1e6).map(() => clock.now()));
  executor.tick();
  const finished = executor.run();
  setTimeout(() => clock.advance(1e6), 10);
  await finished;
  assert.equal(woke.result(), 1e6);
}, 5000);

test.run();
