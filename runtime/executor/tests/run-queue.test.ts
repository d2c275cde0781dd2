import assert from "node:assert/strict";
import fc from "fast-check";
import { type Executor, Pending, type Priority, pollFn, type SpawnOptions, type Waker } from "rouse";
import { test } from "../../testing/tests/harness.fixture.js";
import { manual } from "./probe.fixture.js";

const PRIORITIES: Priority[] = ["critical", "high", "normal", "low"];

/** Spawns a task that calls `onPoll` at each poll, and finishes when that returns true. */
function task(executor: Executor, options: SpawnOptions, onPoll: (waker: Waker) => unknown) {
  return executor.spawn(
    pollFn((ctx) => (onPoll(ctx.waker) === true ? undefined : Pending)),
    options,
  );
}

/** Always ready, and logs `level` at each poll, until the log has 600 entries. */
const busy = (log: number[], level: number) =>
  pollFn((ctx) => {
    ctx.waker.wake();
    return log.push(level) > 600 ? undefined : Pending;
  });

const spawnOptions = fc.record(
  { priority: fc.constantFrom(...PRIORITIES), deadline: fc.constantFrom(-Infinity, -1, 0, 2, 2.5, 2 ** 32, Infinity) },
  { requiredKeys: [] },
);

test("each tick polls what a sorted array of the ready tasks would, and what a budget cuts off keeps its place", () => {
  const step = fc.oneof(
    fc.record({ spawn: spawnOptions, yields: fc.nat(2) }),
    fc.record({ wake: fc.nat() }),
    fc.record({ maxPolls: fc.constantFrom(0, 1, 2, 3, Infinity) }),
    fc.record({ abort: fc.nat(40) }),
  );
  // Too few polls for a level to starve, so the plain order holds throughout.
  const property = fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
    const { executor } = manual();
    type Entry = { level: number; deadline: number; yields: number; waker?: Waker; abort?: () => void };
    const entries: Entry[] = [];
    let queue: Entry[] = [];
    let polls = 0;
    const wake = (entry: Entry | undefined) => {
      if (entry?.waker === undefined) return;
      if (!queue.includes(entry)) queue.push(entry);
      entry.waker.wake();
    };
    const polled: Entry[] = [];
    for (const action of steps) {
      if ("spawn" in action) {
        const { priority = "normal", deadline = Infinity } = action.spawn;
        const entry: Entry = { level: PRIORITIES.indexOf(priority), deadline, yields: action.yields };
        const handle = task(executor, action.spawn, (waker) => {
          polled.push(entry);
          entry.waker = waker;
          queue = queue.filter((other) => other !== entry);
          if (entry.yields-- > 0) wake(entry);
        });
        entry.abort = () => handle.abort();
        entries.push(entry);
        queue.push(entry);
      } else if ("wake" in action) wake(entries[action.wake % entries.length]);
      else if ("abort" in action) {
        const [entry] = entries.splice(action.abort, 1);
        entry?.abort?.();
        queue = queue.filter((other) => other !== entry);
      } else {
        const sorted = queue.toSorted((a, b) => a.level - b.level || a.deadline - b.deadline || 0);
        const expected = sorted.slice(0, action.maxPolls);
        polls += expected.length;
        if (polls > 60) return;
        assert.equal(executor.tick(action), expected.length);
        const place = (entry: Entry) => entries.indexOf(entry);
        assert.deepEqual(polled.splice(0).map(place), expected.map(place));
      }
    }
  });
  fc.assert(property, { seed: 64, numRuns: 500 });
});

test("a level with ready tasks gets a poll in any 64, whatever the other levels do", () => {
  const drivers = {
    step: (executor: Executor) => Array.from({ length: 700 }, () => executor.step()),
    runUntilStalled: (executor: Executor) => executor.runUntilStalled(),
    // The task that blockOn adds is one of the normal level.
    blockOn: (executor: Executor, log: number[]) => executor.blockOn(busy(log, 2)),
  };
  const crowd = fc.record({
    size: fc.constantFrom(0, 1, 2, 70, 200),
    aborted: fc.constantFrom(0, 0, 5),
    dated: fc.boolean(),
  });
  const crowds = fc.tuple(crowd, crowd, crowd, crowd);
  const property = fc.property(crowds, fc.constantFrom(...Object.values(drivers)), (levels, drive) => {
    const { executor } = manual();
    const log: number[] = [];
    for (const [level, { size, aborted, dated }] of levels.entries()) {
      for (let i = -aborted; i < size; i++) {
        const handle = executor.spawn(busy(log, level), {
          priority: PRIORITIES[level],
          deadline: dated ? 1 : undefined,
        });
        if (i < 0) handle.abort();
      }
    }
    drive(executor, log);
    for (const [level, { size }] of levels.entries()) {
      for (let from = 0; size > 0 && from <= 600 - 64; from++) {
        const next = log.indexOf(level, from);
        assert.ok(next >= 0 && next < from + 64, `level ${level} had no poll in the 64 from ${from}`);
      }
    }
  });
  fc.assert(property, { seed: 64, numRuns: 150 });
});

test("step by step, a busy high task goes before a low one until that one would starve", () => {
  const { executor } = manual();
  let log = "";
  for (const priority of ["low", "high"] as const) {
    task(executor, { priority }, (waker) => {
      log += priority[0];
      waker.wake();
    });
  }
  for (let i = 0; i < 122; i++) executor.step();
  assert.equal(log, `${"h".repeat(60)}l`.repeat(2));
});

test("a level that has had its poll earns nothing from having waited for it", () => {
  const { executor } = manual();
  const log: Priority[] = [];
  const add = (priority: Priority) => task(executor, { priority }, () => log.push(priority) > 0);
  add("normal");
  for (let i = 0; i < 60; i++) add("high");
  executor.tick();
  add("normal");
  add("high");
  executor.tick();
  assert.deepEqual(log.slice(-2), ["high", "normal"]);
});

test("a tick that the user counts polls every ready task, even while a level waits for the next", () => {
  const { executor } = manual();
  task(executor, { priority: "critical" }, (waker) => waker.wake());
  for (let i = 0; i < 200; i++) task(executor, {}, (waker) => waker.wake());
  assert.deepEqual([executor.tick(), executor.runUntilStalled({ maxTicks: 2 })], [201, 402]);
});

test.run();
