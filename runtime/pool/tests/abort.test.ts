// How an abort reaches a job and its forks, wherever they run.

import assert from "node:assert/strict";
import { blockOn, CancelledError, TimeoutError, timeout } from "rouse";
import { isCollected, rejection, test, thrown } from "../../testing/tests/harness.fixture.js";
import * as jobs from "../supervisor/tests/failure-jobs.fixture.js";
import { arrival, blockUntil, occupy, start } from "../supervisor/tests/failures.fixture.js";
import { arrivals, isOpen, newGate, open, until } from "./gate.fixture.js";

const { pool, reported } = await start(2);

for (const waiter of jobs.WAITERS) {
  const places = {
    "a job": (gate = newGate()) => ({ gate, job: pool.spawn(jobs.waiters[waiter], gate) }),
    "a stolen fork": (gate = newGate()) => ({ gate, job: pool.spawn(jobs.lend, waiter, gate) }),
    "a fork that was stolen back": (gate = newGate()) => ({
      gate,
      job: pool.spawn(jobs.lendTwice, waiter, gate, newGate()),
    }),
  };
  for (const [place, spawn] of Object.entries(places)) {
    test(`an abort drops ${place} before the handle settles: ${waiter}`, async () => {
      const { gate, job } = spawn();
      await arrival(gate);
      job.abort("enough");
      const error = await rejection(job);
      assert.ok(error instanceof CancelledError);
      assert.deepEqual([error.cause, job.state, isOpen(gate)], ["enough", "cancelled", true]);
    });
  }
}

test("a signal aborts a job with its forks, and one that is aborted already starts nothing", async () => {
  const [controller, gate] = [new AbortController(), newGate()];
  const { signal } = controller;
  const job = pool.spawnWith({ signal }, jobs.lend, "grind", gate);
  await arrival(gate);
  controller.abort("enough");
  assert.equal((await rejection(job)).cause, "enough");
  assert.ok(isOpen(gate));
  assert.equal(pool.spawnWith({ signal }, jobs.visit, gate).state, "cancelled");
});

test("an abort stops a tree of forks on every worker", async () => {
  const started = () => pool.stats().workers.map((worker) => worker.jobs);
  for (let round = 0; round < 5; round++) {
    const before = started();
    const job = pool.spawn(jobs.endless, 60);
    await until(() => started().every((count, worker) => count > before[worker] + 100));
    job.abort();
    assert.ok((await rejection(job)) instanceof CancelledError);
    const after = started();
    await Promise.all(after.map((_, worker) => pool.spawnWith({ worker }, jobs.where)));
    assert.deepEqual(started(), [after[0] + 1, after[1] + 1]);
  }
});

test("an abort works under blockOn", () => {
  const gate = newGate();
  const job = pool.spawn(jobs.lend, "grind", gate);
  blockUntil(() => arrivals(gate) === 1);
  assert.ok(thrown(() => blockOn(timeout(1, job.abortOnDrop()))) instanceof TimeoutError);
  assert.ok(thrown(() => blockOn(job)) instanceof CancelledError);
  assert.ok(isOpen(gate));
});

test("queued jobs, in a slot or in the backlog, settle at once and never run", async () => {
  const [release, gate] = [await occupy(pool, 0), newGate()];
  const queued = Array.from({ length: 40_000 }, () => pool.spawnWith({ worker: 0 }, jobs.visit, gate));
  for (const job of queued) job.abort();
  assert.equal(pool.stats().pending, 1);
  await release();
  assert.equal(await pool.spawnWith({ worker: 0 }, jobs.visit, gate), 0);
});

test("the pool lets go of the last pending job, and its buffers, when that is aborted in the queue", async () => {
  const busy = newGate();
  await pool.spawnWith({ worker: 0 }, jobs.blockLater, busy);
  await arrival(busy);
  const refs = ((gate = newGate()) => {
    const queued = Array.from({ length: 40_000 }, () => pool.spawnWith({ worker: 0 }, jobs.visit, gate));
    for (const job of queued) job.abort();
    return [gate.buffer, queued[0], queued[39_999]].map((object) => new WeakRef(object));
  })();
  open(busy);
  for (const ref of refs) await until(() => isCollected(ref));
});

test("a job that is aborted while its worker asks for its arguments holds nothing up", async () => {
  const [bytes, gate] = [new Uint8Array(8), newGate()];
  const job = pool.spawnWith({ worker: 0, transfer: [bytes.buffer] }, jobs.echo, bytes);
  Atomics.wait(gate, 0, 0, 20);
  job.abort();
  pool.spawnWith({ worker: 0 }, jobs.visit, gate);
  blockUntil(() => arrivals(gate) === 1);
  assert.ok((await rejection(job)) instanceof CancelledError);
});

test("an error thrown while a job is dropped goes to onError, and no abort has harmed a worker", async () => {
  const gate = newGate();
  const job = pool.spawn(jobs.resist, gate);
  await arrival(gate);
  job.abort();
  assert.ok((await rejection(job)) instanceof CancelledError);
  await pool.close();
  assert.deepEqual(reported.map(String), ["RangeError: in finally"]);
});

test.run();
