import assert from "node:assert/strict";
import { CancelledError, DeadlockError } from "rouse";
import { jobSignal, throwIfCancelled, workerIndex } from "rouse/pool";
import { rejection, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { arrivals, isOpen, newGate, open, until } from "./gate.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { occupy, start } from "./pools.fixture.js";

const reported: unknown[] = [];
const pool = await start(1, { onError: (error) => reported.push(error) });

test("a job may return a hand-written future", async () => {
  assert.equal(await pool.spawn(jobs.countdown, 3), "liftoff");
});

test("timers, combinators, tasks and promises work inside a job", async () => {
  assert.deepEqual(await pool.spawn(jobs.useRouse), ["task", "TimeoutError", "race", "promise"]);
});

test("an async job can use the platform's timers and files, and run", async () => {
  assert.ok(await pool.spawn(jobs.usePlatform));
});

test("a manual clock advances by itself inside a job", async () => {
  assert.equal(await pool.spawn(jobs.skipAnHour), 3_600_000);
});

test("blockOn inside a job reports a deadlock", async () => {
  assert.ok((await rejection(pool.spawn(jobs.deadlock))) instanceof DeadlockError);
});

test("a job can run a pool of its own", async () => {
  assert.equal(await pool.spawn(jobs.usePool), 3);
  assert.equal(await pool.spawn(jobs.nap, 1), "rested");
});

test("a worker with no job keeps its event loop running", async () => {
  const gate = newGate();
  await pool.spawn(jobs.openLater, gate);
  await until(() => isOpen(gate));
});

test("a job that is always ready starves neither new jobs nor their I/O", async () => {
  const gate = newGate();
  const busy = pool.spawn(jobs.wander, gate);
  assert.ok(await pool.spawn(jobs.usePlatform));
  open(gate);
  await busy;
});

test("an abort drops a waiting job, fires an async job's signal, and stops a loop that checks", async () => {
  for (const job of [jobs.linger, jobs.heed, jobs.grind]) {
    const gate = newGate();
    const handle = pool.spawn<[typeof gate], unknown>(job, gate);
    await until(() => arrivals(gate) === 1);
    handle.abort("enough");
    const error = await rejection(handle);
    assert.ok(error instanceof CancelledError);
    assert.equal(error.cause, "enough");
    assert.equal(isOpen(gate), job !== jobs.grind);
  }
});

test("a job that is aborted before it starts settles at once, and never runs", async () => {
  const release = await occupy(pool);
  const [gate, controller] = [newGate(), new AbortController()];
  const handles = [controller.signal, AbortSignal.abort()].map((signal) =>
    pool.spawnWith({ signal }, jobs.visit, gate),
  );
  controller.abort();
  for (const handle of handles) assert.equal(handle.state, "cancelled");
  await release();
  assert.equal(await pool.spawn(jobs.visit, gate), 0);
});

test("queued jobs start in order of priority", async () => {
  const release = await occupy(pool);
  const gate = newGate();
  const priorities = ["low", "normal", "high", "critical"] as const;
  const handles = priorities.map((priority) => pool.spawnWith({ priority }, jobs.visit, gate));
  await release();
  assert.deepEqual(await Promise.all(handles), [3, 2, 1, 0]);
});

test("what belongs inside a job says so outside one", () => {
  for (const call of [workerIndex, throwIfCancelled, jobSignal])
    assertIncludes(thrown(call).message, "only inside a pool");
});

test("none of this kills the worker", async () => {
  await pool.close();
  assert.deepEqual(reported, []);
});

test.run();
