import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { CancelledError } from "rouse";
import { Pool, PoolFullError, WorkerCrashedError } from "rouse/pool";
import { rejection, script, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { arrivals, newGate, open, until } from "./gate.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { module, occupy, start, stolen, total } from "./pools.fixture.js";

const reported: { error: unknown; name: string | undefined }[] = [];
const pool = await start(2, { maxPending: 10, onError: (error, job) => reported.push({ error, name: job?.name }) });

test("stats count each worker's jobs, polls, steals and time", async () => {
  assert.deepEqual([total(pool, "jobs"), total(pool, "polls"), total(pool, "steals")], [0, 0, 0]);
  await pool.spawnWith({ worker: 0 }, jobs.countdown, 5);
  await until(() => total(pool, "polls") === 6);
  await stolen(pool, "where");
  const { workers, pending } = pool.stats();
  assert.deepEqual(
    workers.map((worker) => [worker.jobs, worker.steals]),
    [
      [2, 0],
      [1, 1],
    ],
  );
  assert.deepEqual([pending, pool.stats().started, pool.stats().deaths, pool.stats().threads], [0, 2, 0, 2]);

  const release = await occupy(pool);
  const busyMs = total(pool, "busyMs");
  assert.equal(pool.stats().pending, 2);
  await until(() => total(pool, "busyMs") > busyMs + 5);
  await release();
});

test("stats sum the time that jobs have spent queued", async () => {
  const release = await occupy(pool);
  const [before, begun] = [pool.stats().queuedMs, performance.now()];
  const queued = [pool.spawn(jobs.where), pool.spawn(jobs.where)];
  const spawned = performance.now();
  await until(() => performance.now() > spawned + 20);
  await release();
  await Promise.all(queued);
  const each = (pool.stats().queuedMs - before) / 2;
  assert.ok(each > 19 && each < performance.now() - begun + 1, `${each} ms`);
});

test("past maxPending spawn throws PoolFullError, until jobs have finished", async () => {
  const release = await occupy(pool);
  const accepted = Array.from({ length: 8 }, () => pool.spawn(jobs.add, 1, 2));
  assert.ok(thrown(() => pool.spawn(jobs.add, 1, 2)) instanceof PoolFullError);
  await release();
  assert.deepEqual(await Promise.all(accepted), Array(8).fill(3));
  assert.equal(await pool.spawn(jobs.fan, 100), 5050, "forks do not count");
});

test("onError gets a failure that nobody joined, once, and a later join still throws it", async () => {
  await rejection(pool.spawn(jobs.raise, "joined"));
  const job = pool.spawnWith({ name: "lonely" }, jobs.raise, "unjoined");
  await until(() => reported.length > 0);
  assert.equal(await rejection(job), "unjoined");
  assert.deepEqual(reported.splice(0), [{ error: "unjoined", name: "lonely" }]);
});

test("onError gets the failure of a task inside a worker", async () => {
  await pool.spawn(jobs.strayFailure);
  await until(() => reported.length > 0);
  assert.deepEqual(
    reported.splice(0).map(({ error }) => String(error)),
    ["RangeError: stray"],
  );
});

test("spawn names what is wrong with a job or its options, and accepts nothing", () => {
  const mistakes: [() => unknown, RegExp][] = [
    [() => pool.spawn(function resize() {}), /"resize" is not an export of jobs.fixture.js/],
    [() => pool.spawn("add" as never), /takes a job function/],
    [() => pool.spawnWith(jobs.where as never, 1 as never), /takes options first/],
    [() => pool.spawnWith(null as never, jobs.where), /takes options first/],
    [() => pool.spawnWith({ worker: 2 }, jobs.where), /worker must be from 0 to 1/],
    [() => pool.spawnWith({ worker: -1 }, jobs.where), /worker must be a whole number/],
    [() => pool.spawnWith({ priority: "urgent" as never }, jobs.where), /priority/],
    [() => pool.spawnWith({ transfer: new ArrayBuffer(1) as never }, jobs.where), /transfer must be an array/],
  ];
  for (const [mistake, message] of mistakes) assert.match(thrown(mistake).message, message);
  assert.equal(pool.stats().pending, 0);
});

test("Pool.start and close name what is wrong with their options", async () => {
  const mistakes: [unknown, RegExp][] = [
    [undefined, /needs \{ module/],
    [{ jobs }, /needs \{ module/],
    [{ module: jobs }, /module must be the URL or path/],
    [{ module, workers: -1 }, /workers must be a whole number/],
    [{ module, workers: 1, minWorkers: 2 }, /minWorkers must be at most workers/],
    [{ module, idleTimeoutMs: -1 }, /idleTimeoutMs/],
    [{ module, jobsPerWorker: 0 }, /jobsPerWorker/],
    [{ module, killAfterMs: "1" }, /killAfterMs/],
    [{ module, env: "A=1" }, /env must be an object/],
    [{ module, argv: "--fast" }, /argv must be an array/],
    [{ module, workerData: { call() {} } }, /workerData/],
    [{ module, workers: 1, cleanup() {} }, /cleanup: "cleanup" is not an export/],
    [{ jobs, createWorker() {}, env: {} }, /pass env to your own new Worker/],
    [{ module, workers: 257 }, /at most 256/],
    [{ module, maxPending: 0 }, /maxPending/],
    [{ module, onError: 1 }, /onError must be a function/],
  ];
  for (const [options, message] of mistakes)
    assert.match((await rejection(Pool.start(options as never))).message, message);
  assertIncludes((await rejection(pool.close(1000 as never))).message, "{ timeoutMs: 1000 }");
  assert.ok((await rejection(pool.close({ timeoutMs: NaN }))) instanceof RangeError);
});

test("a worker's death fails the job it ran, and the worker is replaced", async () => {
  const [doomed, next] = [pool.spawnWith({ worker: 0 }, jobs.exit, 3), pool.spawnWith({ worker: 0 }, jobs.where)];
  const error = await rejection(doomed);
  assert.ok(error instanceof WorkerCrashedError);
  assert.match(error.message, /Worker 0 died while it ran exit.*code 3/);
  assert.equal(await next, 0);
  assert.equal(pool.stats().deaths, 1);
  assert.equal(await stolen(pool, "where"), 1);
});

test("a fork that dies with its thief fails its parent, whose worker lives on", async () => {
  assert.match((await rejection(stolen(pool, "exit", 4))).message, /Worker 1 died while it ran exit/);
  assert.equal(await pool.spawnWith({ worker: 1 }, jobs.where), 1);
});

test("close finishes what was accepted, refuses the rest, and can be repeated", async () => {
  const release = await occupy(pool);
  const queued = pool.spawn(jobs.fib, 10);
  const closing = [pool.close(), pool.close()];
  assertIncludes(thrown(() => pool.spawn(jobs.where)).message, "has been closed");
  void release();
  await Promise.all(closing);
  assert.equal(queued.state, "completed");
  await pool.close();
  assert.deepEqual(reported, []);
});

test("terminate, and close after its timeout, cancel running and queued jobs", async () => {
  for (const stop of [(pool: Pool) => pool.terminate(), (pool: Pool) => pool.close({ timeoutMs: 1 })]) {
    const [stuck, gate] = [await start(1), newGate()];
    const handles = [stuck.spawn(jobs.block, gate), stuck.spawn(jobs.block, gate)];
    await until(() => arrivals(gate) === 1);
    await stop(stuck);
    open(gate);
    for (const handle of handles) assert.ok((await rejection(handle)) instanceof CancelledError);
    assert.deepEqual([stuck.stats().pending, arrivals(gate)], [0, 1]);
  }
});

test("a module that does not load rejects Pool.start with the cause", async () => {
  const error = await rejection(start(1, { module: "data:text/javascript,throw new RangeError('broken')" }));
  assert.ok(error.cause instanceof RangeError);
  assertIncludes(error.message, "broken");
});

test("a worker file of the user's own can serve the jobs", async () => {
  const createWorker = (): Worker => new Worker(new URL("./serve.fixture.js", import.meta.url));
  const own = await Pool.start({ jobs, createWorker, workers: 1 });
  assert.equal(await own.spawn(jobs.fib, 10), 55);
  await own.close();
});

test("there is a worker for each core unless told otherwise", async () => {
  const plain = await Pool.start({ module });
  assert.equal(plain.stats().workers.length, Math.min(availableParallelism(), 256));
  await plain.close();
});

test("without SharedArrayBuffer, the error names the two headers to send", async () => {
  const { stdout } = await script(`
    delete globalThis.SharedArrayBuffer;
    const { Pool } = await import("rouse/pool");
    await Pool.start({ module: "jobs.js" }).catch((error) => console.log(error.message));`);
  assert.match(stdout, /Cross-Origin-Opener-Policy: same-origin.*Cross-Origin-Embedder-Policy: require-corp/);
});

test.run();
