import assert from "node:assert/strict";
import type { Priority } from "rouse";
import { test } from "../../testing/tests/harness.fixture.js";
import * as jobs from "../parallel/tests/parallel-jobs.fixture.js";
import { arrivals, newGate, open, until } from "./gate.fixture.js";
import { start } from "./pools.fixture.js";

const module = new URL("../parallel/tests/parallel-jobs.fixture.js", import.meta.url);
const [one, two] = await Promise.all([start(1, { module }), start(2, { module })]);

/** Queues a job of each of these priorities behind a blocked worker. Returns the place at which each started. */
async function places(priorities: Priority[], bound: boolean): Promise<number[]> {
  const [blocked, line] = [newGate(), newGate()];
  const blocker = one.spawn(jobs.block, blocked);
  await until(() => arrivals(blocked) === 1);
  const worker = bound ? 0 : undefined;
  const handles = priorities.map((priority) => one.spawnWith({ priority, worker }, jobs.visit, line));
  open(blocked);
  await blocker;
  return Promise.all(handles);
}

const each = (count: number, priorities: Priority[]): Priority[] =>
  priorities.flatMap((priority) => new Array(count).fill(priority));

for (const bound of [false, true]) {
  const which = bound ? "jobs that are bound to a worker" : "jobs";

  test(`${which} start by priority, and within one in the order of their spawns`, async () => {
    const started = await places(each(200, ["low", "normal", "high", "critical"]), bound);
    const levels = [0, 200, 400, 600].map((first) => started.slice(first, first + 200));
    for (const level of levels) assert.ok(level.every((place, i) => i === 0 || place > level[i - 1]));
    // All but the few that go early, so as not to starve, come after the whole of the level above.
    for (let i = 0; i < 3; i++) assert.ok(levels[i][20] > levels[i + 1][199]);
  });

  test(`among ${which}, each priority gets one of every 64 starts`, async () => {
    const started = await places([...each(3, ["low", "normal", "high"]), ...each(300, ["critical"])], bound);
    for (let i = 0; i < 9; i++) assert.ok(started[i] < 64 * (1 + (i % 3)), `job ${i} was start ${started[i]}`);
  });
}

test("endless urgent work starves no job and no fork, whatever else is always ready", async () => {
  const gate = newGate();
  const nags = each(2, ["critical", "high", "normal", "low"]).map((priority) =>
    one.spawnWith({ priority }, jobs.nag, {}, gate),
  );
  try {
    await until(() => arrivals(gate) > 1000);
    for (const priority of ["high", "normal", "low"] as const) {
      for (const worker of [undefined, 0]) {
        const job = one.spawnWith({ priority, worker }, jobs.forkOnce);
        await until(() => job.state === "completed");
      }
    }
  } finally {
    open(gate);
    await Promise.all(nags);
  }
});

test("an endless tree of forks keeps out no job, of any priority", async () => {
  const tree = one.spawn(jobs.fib, 60);
  const before = one.stats().workers[0].jobs;
  await until(() => one.stats().workers[0].jobs > before + 100);
  for (const priority of ["critical", "low"] as const)
    assert.equal(await one.spawnWith({ priority }, jobs.add, 1, 2), 3);
  tree.abort();
});

test("a job that is bound to a busy worker waits for it, and holds up no other", async () => {
  const gate = newGate();
  const blocker = two.spawnWith({ worker: 0 }, jobs.block, gate);
  await until(() => arrivals(gate) === 1);
  const bound = two.spawnWith({ worker: 0, priority: "critical" }, jobs.where);
  assert.deepEqual(await Promise.all([two.spawn(jobs.where), two.spawnWith({ worker: 1 }, jobs.where)]), [1, 1]);
  assert.equal(bound.state, "running");
  open(gate);
  assert.deepEqual([(await blocker).index, await bound], [0, 0]);
});

test("bound jobs begin and end on their workers, though their forks may not", async () => {
  const workers = Array.from({ length: 500 }, (_, i) => i % 2);
  assert.deepEqual(
    await Promise.all(workers.map((worker) => two.spawnWith({ worker }, jobs.forkOnce))),
    workers.map((worker) => [worker, 3, worker]),
  );
});

test.run();
