// A short tour of the executor and the pool, for hosts that do not run the whole suite. It throws at the first fault.

import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";

// A request loads Rouse, as under a framework that imports its routes on demand.
const request = new AsyncLocalStorage<string>();
const { blockOn, channel, DeadlockError, Executor, never, run, sleep, spawn, timeout } = await request.run(
  "loader",
  () => import("rouse"),
);
const { Pool } = await import("rouse/pool");
const { SharedChannel } = await import("rouse/shared");
const jobs = await import("./smoke-jobs.fixture.js");

const STEP_TIMEOUT_MS = 30_000;

async function step(title: string, body: () => unknown): Promise<void> {
  const timer = setTimeout(() => assert.fail(`Still running: ${title}`), STEP_TIMEOUT_MS);
  await body();
  clearTimeout(timer);
  console.log(`ok   ${title}`);
}

const rejects = (handle: PromiseLike<unknown>, name: string) => assert.rejects(async () => await handle, { name });

await step("tasks, channels and timers run", async () => {
  const [tx, rx] = channel<number>(1);
  const received = await run(function* () {
    spawn(function* () {
      yield* sleep(5);
      yield* tx.send(7);
    });
    return yield* rx.recv();
  });
  assert.equal(received, 7);
  await rejects(run(timeout(5, never())), "TimeoutError");
});

await step("an executor ticks, and blockOn waits and finds a deadlock", () => {
  const executor = new Executor();
  const polls: string[] = [];
  executor.spawn(function* () {
    polls.push("polled");
  });
  executor.tick();
  assert.deepEqual(polls, ["polled"]);
  blockOn(sleep(5));
  assert.throws(() => blockOn(never()), DeadlockError);
});

const module = new URL("./smoke-jobs.fixture.js", import.meta.url);
const pool = await Pool.start({ module, workers: 2 });

await step("jobs fork, on both workers", async () => {
  assert.equal(await pool.spawn(jobs.fib, 15), 610);
  for (const worker of [0, 1]) assert.equal(await pool.spawnWith({ worker }, jobs.whereAmI), worker);
});

await step("small, large and moved values arrive, also under blockOn", async () => {
  for (const value of [1, new Map([["a", 1n]]), "x".repeat(100_000)]) {
    assert.deepEqual(await pool.spawn(jobs.echo, value), value);
    assert.deepEqual(blockOn(pool.spawn(jobs.echo, value)), value);
  }
  const bytes = Uint8Array.of(1, 2);
  assert.deepEqual(await pool.spawnWith({ transfer: [bytes.buffer] }, jobs.echo, bytes), Uint8Array.of(1, 2));
  assert.equal(bytes.length, 0);
});

await step("loops, streams and shared channels work", async () => {
  assert.deepEqual(await pool.map(jobs.fib, [5, 6, 7]), [5, 8, 13]);
  assert.deepEqual(await run(pool.stream(jobs.letters).toArray()), ["a", "b"]);
  const pipe = new SharedChannel<number>(1);
  const sum = pool.spawn(jobs.sum, pipe);
  for (const n of [1, 2, 3]) await run(pipe.send(n));
  pipe.close();
  assert.equal(await sum, 6);
});

await step("a job can fail, and be aborted", async () => {
  await rejects(pool.spawn(jobs.refuse), "RangeError");
  await rejects(pool.spawnWith({ signal: AbortSignal.timeout(20) }, jobs.hang), "CancelledError");
});

await step("a worker that exits or throws is replaced (Deno prints the RangeError)", async () => {
  for (const death of [jobs.exit, jobs.throwLater]) {
    await rejects(pool.spawnWith({ worker: 0 }, death), "WorkerCrashedError");
    assert.equal(await pool.spawnWith({ worker: 0 }, jobs.whereAmI), 0);
  }
});

await step("terminate cancels a job that sleeps, and counts no death", async () => {
  const reported: unknown[] = [];
  const other = await Pool.start({ module, workers: 2, onError: (error) => reported.push(error) });
  const cancelled = rejects(other.spawnWith({ worker: 0 }, jobs.nap), "CancelledError");
  await other.spawnWith({ worker: 0 }, jobs.whereAmI);
  await Promise.all([other.terminate(), cancelled]);
  assert.deepEqual([other.stats().deaths, other.stats().threads, reported], [0, 0, []]);
});

await step("a cleanup that exits costs one worker, and the next job runs", async () => {
  const reported: unknown[] = [];
  const onError = (error: unknown) => reported.push(error);
  const other = await Pool.start({ module, workers: 1, idleTimeoutMs: 20, cleanup: jobs.exit, onError });
  while (reported.length === 0 || other.stats().threads > 0) await run(sleep(5));
  assert.deepEqual([other.stats().deaths, await other.spawn(jobs.whereAmI)], [1, 0]);
  await other.terminate();
});

await step("a pool without threads runs no job in a request's store", async () => {
  const store = (): string | undefined => request.getStore();
  const other = await request.run("first", () => Pool.start({ jobs: { store }, workers: 0 }));
  assert.equal(await request.run("second", () => other.spawn(store)), undefined);
  await other.close();
});

await step("the pool closes", () => pool.close());
console.log("The smoke test passed.");
