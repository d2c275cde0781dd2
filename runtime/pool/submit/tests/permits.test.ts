import assert from "node:assert/strict";
import { blockOn, run, TimeoutError, timeout } from "rouse";
import { PoolFullError } from "rouse/pool";
import { rejection, test, thrown } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { startService } from "../../tests/pools.fixture.js";
import * as jobs from "../../tests/service-jobs.fixture.js";

const pool = await startService(1, { maxPending: 2 });

test("a producer that reserves is never refused, and stays within maxPending", async () => {
  const handles = [];
  for (let i = 0; i < 200; i++) {
    handles.push(pool.spawnWith({ permit: await pool.reserve() }, jobs.double, i));
    assert.ok(pool.stats().pending <= 2);
  }
  assert.equal((await Promise.all(handles))[199], 398);
});

test("a coroutine waits for room with no turn of the event loop", () => {
  const last = blockOn(function* () {
    for (let i = 0; i < 50; i++) pool.spawnWith({ permit: yield* pool.reserve() }, jobs.double, i);
    return yield* pool.spawnWith({ permit: yield* pool.reserve() }, jobs.double, 50);
  });
  assert.equal(last, 100);
});

test("permits hold their places, and waiters get them in order, also past one that gave up", async () => {
  const [first, second] = [await pool.reserve(), await pool.reserve()];
  assert.ok(thrown(() => pool.spawn(jobs.where)) instanceof PoolFullError);
  const impatient = rejection(run(timeout(1, pool.reserve())));
  const order: string[] = [];
  const waiters = ["a", "b"].map(async (name) => {
    using _permit = await pool.reserve();
    order.push(name);
  });
  assert.ok((await impatient) instanceof TimeoutError);
  assert.deepEqual(order, []);
  first.release();
  first.release();
  await Promise.all(waiters);
  second.release();
  assert.deepEqual(order, ["a", "b"]);
  assert.deepEqual(await Promise.all([1, 2].map((n) => pool.spawn(jobs.double, n))), [2, 4]);
});

test("a permit serves one job, and outlasts a spawn that was refused", async () => {
  const permit = await pool.reserve();
  assertIncludes(thrown(() => pool.spawnWith({ permit, worker: 9 }, jobs.where)).message, "worker must be");
  assert.equal(await pool.spawnWith({ permit }, jobs.where), 0);
  assertIncludes(thrown(() => pool.spawnWith({ permit }, jobs.where)).message, "must be an unused one");
});

test("close fails those who wait for room", async () => {
  await Promise.all([pool.reserve(), pool.reserve()]);
  const waiter = rejection(pool.reserve());
  await pool.close();
  assertIncludes((await waiter).message, "pool.reserve: this pool has been closed");
});

test("await using closes the pool after its jobs", async () => {
  const leave = async () => {
    await using inner = await startService(1);
    return { inner, job: inner.spawn(jobs.fib, 15) };
  };
  const { inner, job } = await leave();
  assert.deepEqual([job.result(), inner.stats().threads], [610, 0]);
});

test.run();
