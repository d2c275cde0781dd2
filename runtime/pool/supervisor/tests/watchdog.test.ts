import assert from "node:assert/strict";
import { CancelledError, run, TimeoutError, timeout } from "rouse";
import { WorkerCrashedError } from "rouse/pool";
import { rejection, test } from "../../../testing/tests/harness.fixture.js";
import { arrivals, newGate, open, until } from "../../tests/gate.fixture.js";
import { startService } from "../../tests/pools.fixture.js";
import * as jobs from "../../tests/service-jobs.fixture.js";

const reported: unknown[] = [];
const pool = await startService(2, { killAfterMs: 300, onError: (error) => reported.push(error) });
const threads = () => Promise.all([0, 1].map((worker) => pool.spawnWith({ worker }, jobs.thread)));

test("jobs that ignore their abort end as cancelled, and their workers are replaced", async () => {
  const [gate, before] = [newGate(), await threads()];
  const stuck = [pool.spawn(jobs.spin, gate), pool.spawn(jobs.spin, gate)];
  await until(() => arrivals(gate) === 2);
  const queued = pool.spawn(jobs.add, 1, 2);
  for (const job of stuck) job.abort("too slow");
  for (const job of stuck) {
    const error = await rejection(job);
    assert.ok(error instanceof CancelledError);
    assert.equal(error.cause, "too slow");
  }
  assert.equal(await queued, 3);
  assert.ok(!(await threads()).some((thread) => before.includes(thread)));
  assert.deepEqual([pool.stats().deaths, reported], [2, []]);
});

test("a timeout around a stuck job frees its worker", async () => {
  const gate = newGate();
  const job = pool.spawn(jobs.spin, gate);
  await until(() => arrivals(gate) === 1);
  assert.ok((await rejection(run(timeout(1, job.abortOnDrop())))) instanceof TimeoutError);
  assert.ok((await rejection(job)) instanceof CancelledError);
});

test("a long job that nobody aborts, and one that heeds its abort, cost no worker", async () => {
  const [gate, lingering, before] = [newGate(), newGate(), await threads()];
  const long = pool.spawnWith({ worker: 0 }, jobs.block, gate);
  const heeding = pool.spawnWith({ worker: 1 }, jobs.linger, lingering);
  await until(() => arrivals(lingering) === 1);
  heeding.abort();
  await rejection(heeding);
  const since = performance.now();
  await until(() => performance.now() > since + 800);
  open(gate);
  await long;
  assert.deepEqual(await threads(), before);
});

test("a stuck fork costs its thief, and not the worker whose job waits for it", async () => {
  const [gate, before] = [newGate(), await threads()];
  const parent = pool.spawnWith({ worker: 0 }, jobs.forkSpin, gate);
  await until(() => arrivals(gate) === 1);
  parent.abort();
  assert.ok((await rejection(parent)) instanceof CancelledError);
  assert.deepEqual(
    (await threads()).map((thread, worker) => thread === before[worker]),
    [true, false],
  );
});

test("another job on the killed worker fails, and names the stuck one", async () => {
  const gate = newGate();
  const bystander = pool.spawnWith({ worker: 0 }, jobs.waitAt, gate);
  const stuck = pool.spawnWith({ worker: 0 }, jobs.spin, gate);
  await until(() => arrivals(gate) === 2);
  stuck.abort();
  const error = await rejection(bystander);
  assert.ok(error instanceof WorkerCrashedError);
  assert.match(error.message, /spin.*killAfterMs/);
  assert.ok((await rejection(stuck)) instanceof CancelledError);
});

test("close ends although an aborted job is stuck", async () => {
  const gate = newGate();
  const stuck = pool.spawn(jobs.spin, gate);
  await until(() => arrivals(gate) === 1);
  stuck.abort();
  await pool.close();
  assert.deepEqual([stuck.state, pool.stats().threads, reported], ["cancelled", 0, []]);
});

test.run();
