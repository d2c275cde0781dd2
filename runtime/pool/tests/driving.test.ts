// How results reach the thread that spawned the jobs, and what keeps its process alive.

import assert from "node:assert/strict";
import { all, blockOn, Executor, never, run, sleep, TimeoutError, timeout } from "rouse";
import { isCollected, script, test, thrown } from "../../testing/tests/harness.fixture.js";
import { newGate, open, until } from "./gate.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { module, start, total } from "./pools.fixture.js";

const [pool, other] = await Promise.all([start(2), start(1)]);
const big = "x".repeat(100_000);

/** One job for each way in which a value can travel. */
function* everyWay() {
  const sum = yield* pool.spawn(jobs.fib, 10);
  const text = yield* pool.spawn(jobs.echo, big);
  const blob = yield* pool.spawn(jobs.echo, new Blob(["abc"]));
  const visits = yield* pool.spawn(jobs.visit, newGate());
  return [sum, text === big, (blob as Blob).size, visits, yield* pool.spawn(jobs.usePlatform)];
}
const EVERY_RESULT = [55, true, 3, 0, true];

/** Runs `body` in a process that has a pool, and returns what it prints. */
async function printedBy(body: string): Promise<string> {
  const { code, stdout, stderr } = await script(`
    import { Pool } from "rouse/pool";
    import * as jobs from ${JSON.stringify(module)};
    const pool = await Pool.start({ module: ${JSON.stringify(module)}, workers: 1 });
    ${body}`);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  return stdout.trim();
}

test("results reach an executor that only ticks, with no turn of the event loop", () => {
  const executor = new Executor();
  const task = executor.spawn(everyWay);
  const deadline = performance.now() + 25_000;
  while (task.state === "running" && performance.now() < deadline) executor.tick();
  assert.equal(task.state, "completed");
  assert.deepEqual(blockOn(task), EVERY_RESULT);
});

test("results and errors reach blockOn", () => {
  assert.deepEqual(blockOn(everyWay), EVERY_RESULT);
  assert.equal(thrown(() => blockOn(pool.spawn(jobs.raiseDetailed))).name, "QuotaError");
});

test("results reach run", async () => {
  assert.deepEqual(await run(everyWay), EVERY_RESULT);
});

test("blockOn minds two pools and a timer at once", () => {
  const both = all([pool.spawn(jobs.nap, 1), other.spawn(jobs.nap, 5), sleep(2)]);
  assert.deepEqual(blockOn(both), ["rested", "rested", undefined]);
});

test("blockOn moves a backlog along", () => {
  const sums = blockOn(all(Array.from({ length: 40_000 }, (_, i) => pool.spawn(jobs.add, i, 1))));
  assert.ok(sums.every((sum, i) => sum === i + 1));
});

test("neither spawn nor a tick waits for a job, and a join that times out leaves it running", () => {
  const gate = newGate();
  const job = pool.spawn(jobs.block, gate);
  const executor = new Executor();
  const task = executor.spawn(job);
  executor.runUntilStalled();
  assert.ok(thrown(() => blockOn(timeout(1, job))) instanceof TimeoutError);
  open(gate);
  executor.blockOn(task);
});

test("blockOn reports a deadlock once no job is left", () => {
  assert.equal(thrown(() => blockOn(all([pool.spawn(jobs.nap, 1), never()]))).name, "DeadlockError");
});

test("the spawning thread keeps its event loop while a test has stopped the clock", async () => {
  const gate = newGate();
  performance.now = () => 1000;
  try {
    await pool.spawn(jobs.add, 1, 2);
    const job = pool.spawn(jobs.block, gate);
    setTimeout(() => open(gate), 5);
    assert.equal(typeof (await job).index, "number");
  } finally {
    Reflect.deleteProperty(performance, "now");
  }
});

test("an idle pool stays asleep", async () => {
  await pool.spawn(jobs.fib, 10);
  // Workers wake once more, to let go of shared buffers, so the test is that a long quiet spell comes.
  await until(async () => {
    const [before, cpu] = [pool.stats(), process.cpuUsage()];
    await run(sleep(300));
    const { user, system } = process.cpuUsage(cpu);
    return JSON.stringify(pool.stats()) === JSON.stringify(before) && user + system < 30_000;
  });
  assert.ok(total(pool, "parks") > 0);
});

test("a pool lets go of a finished job's result and shared buffers", async () => {
  const refs = await (async () => {
    const gate = newGate();
    const job = pool.spawn(jobs.echoAll, gate);
    return [gate.buffer, job, await job].map((object) => new WeakRef(object));
  })();
  for (const ref of refs) await until(() => isCollected(ref));
});

test("an idle pool lets the process exit, and a busy one keeps it alive", async () => {
  const printed = await Promise.all([
    printedBy(`console.log("unused");`),
    printedBy(`await pool.spawn(jobs.add, 1, 2); pool.spawn(jobs.nap, 200).then(console.log);`),
    printedBy(`pool.spawn(jobs.nap, 1e9).abort(); console.log("aborted");`),
    printedBy(`pool.spawn(jobs.nap, 50); await pool.close(); console.log("closed");`),
  ]);
  assert.deepEqual(printed, ["unused", "rested", "aborted", "closed"]);
});

test.run();
