import assert from "node:assert/strict";
import { threadId } from "node:worker_threads";
import { test } from "../../testing/tests/harness.fixture.js";
import { arrivals, newGate, open, until } from "./gate.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { occupy, start, stolen, total } from "./pools.fixture.js";

const pool = await start(3);
const workers = [0, 1, 2];

test("small jobs are queued, stolen and answered through shared memory", async () => {
  jobs.countPosts();
  const [gate] = await Promise.all(workers.map((worker) => pool.spawnWith({ worker }, jobs.countPosts)));
  const posts = async (): Promise<number[]> => [
    ...(await Promise.all(workers.map((worker) => pool.spawnWith({ worker }, jobs.postsSoFar)))),
    jobs.postsSoFar(),
  ];
  const before = await posts();
  const value = { id: 1.5, tags: ["a", null], at: new Date(5) };
  const parent = pool.spawnWith({ worker: 0 }, jobs.forkAndHold, value);
  await until(() => total(pool, "steals") === 1);
  open(gate);
  assert.deepEqual(await parent, value);
  await Promise.all(Array.from({ length: 1000 }, (_, i) => pool.spawn(jobs.add, i, 1)));
  assert.equal(await pool.spawn(jobs.fib, 15), 610);
  assert.deepEqual(await posts(), before);

  await pool.spawnWith({ worker: 0 }, jobs.echo, new Blob(["x"]));
  const after = await posts();
  assert.ok(after[0] > before[0] && after[3] > before[3], "the count sees the messages of a job with a Blob");
});

test("jobs run at the same time, each on a thread of its own", async () => {
  const gate = newGate();
  const handles = workers.map(() => pool.spawn(jobs.block, gate));
  await until(() => arrivals(gate) === 3);
  open(gate);
  const places = await Promise.all(handles);
  assert.deepEqual(places.map(({ index }) => index).sort(), workers);
  assert.equal(new Set([threadId, ...places.map((place) => place.threadId)]).size, 4);
});

test("an idle worker steals the fork of a busy one", async () => {
  assert.notEqual(await stolen(pool, "where"), 0);
});

test("a job never waits behind a busy worker while another is free", async () => {
  const gate = newGate();
  const busy = [0, 1].map((worker) => pool.spawnWith({ worker }, jobs.block, gate));
  await until(() => arrivals(gate) === 2);
  assert.deepEqual(await Promise.all(Array.from({ length: 50 }, () => pool.spawn(jobs.where))), Array(50).fill(2));
  open(gate);
  await Promise.all(busy);
});

test("a job that has been polled stays on its worker, even while that is blocked and others are idle", async () => {
  const [wandering, blocking] = [newGate(), newGate()];
  const wanderer = pool.spawnWith({ worker: 1 }, jobs.wander, wandering);
  await until(() => arrivals(wandering) === 1);
  const blocker = pool.spawnWith({ worker: 1 }, jobs.block, blocking);
  await until(() => arrivals(blocking) === 1);
  open(wandering);
  for (const worker of [0, 2]) await pool.spawnWith({ worker }, jobs.fib, 10);
  assert.equal(wanderer.state, "running");
  open(blocking);
  assert.deepEqual(await wanderer, [1]);
  await blocker;
});

test("no wake-up is lost, wherever on its way to sleep a job finds a worker", async () => {
  for (let i = 0; i < 600; i++) {
    const resume = performance.now() + (i % 30) / 100;
    while (performance.now() < resume);
    assert.equal(await pool.spawn(jobs.fib, 3), 2);
  }
});

test("more jobs than there are slots all run, once each", async () => {
  const release = await occupy(pool);
  const handles = Array.from({ length: 70_000 }, (_, i) => pool.spawn(jobs.add, i, 1));
  const before = total(pool, "jobs");
  assert.equal(pool.stats().pending, 70_003);
  await release();
  assert.ok((await Promise.all(handles)).every((sum, i) => sum === i + 1));
  assert.equal(total(pool, "jobs") - before, 70_000);
});

test("more forks than there are slots all run, once each, with thieves about", async () => {
  const before = total(pool, "jobs");
  assert.equal(await pool.spawn(jobs.fan, 20_000), (20_000 * 20_001) / 2);
  assert.equal(total(pool, "jobs") - before, 20_001);
});

test("a job bound to a worker runs there", async () => {
  for (const worker of workers) assert.equal(await pool.spawnWith({ worker }, jobs.where), worker);
});

test.run();
