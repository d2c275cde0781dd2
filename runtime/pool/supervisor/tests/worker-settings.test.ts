import assert from "node:assert/strict";
import { Worker } from "node:worker_threads";
import { Pool } from "rouse/pool";
import { rejection, test } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { arrivals, newGate, until } from "../../tests/gate.fixture.js";
import { serviceModule, startService } from "../../tests/pools.fixture.js";
import * as jobs from "../../tests/service-jobs.fixture.js";

test("env, argv and workerData reach each worker and its replacement, as they were at the start", async () => {
  const options = { env: { ROUSE_TEST_COLOR: "red" }, argv: ["--fast"], workerData: { sizes: new Map([[1, 2n]]) } };
  await using pool = await startService(1, options);
  const expected = { color: "red", argv: ["--fast"], data: structuredClone(options.workerData) };
  options.env.ROUSE_TEST_COLOR = "blue";
  options.argv.push("--late");
  options.workerData.sizes.clear();
  assert.deepEqual(await pool.spawn(jobs.settings), expected);
  await rejection(pool.spawn(jobs.exit, 1));
  assert.deepEqual(await pool.spawn(jobs.settings), expected);
});

for (const first of ["red", undefined]) {
  test(`a replacement sees the process.env of the worker that it replaces, where a variable was ${first}`, async () => {
    if (first !== undefined) process.env.ROUSE_TEST_COLOR = first;
    await using pool = await startService(1);
    process.env.ROUSE_TEST_COLOR = "blue";
    await rejection(pool.spawn(jobs.exit, 1));
    const { color } = await pool.spawn(jobs.settings);
    delete process.env.ROUSE_TEST_COLOR;
    assert.equal(color, first);
  });
}

test("workerIndex and workerData work while the module loads", async () => {
  const module = new URL("../../tests/loading-jobs.fixture.js", import.meta.url);
  type Jobs = typeof import("../../tests/loading-jobs.fixture.js");
  await using pool = await Pool.startByName<Jobs>({ module, workers: 2, workerData: "given" });
  assert.deepEqual(await pool.spawnWith({ worker: 1 }, "seenAtLoad"), { index: 1, data: "given" });
});

for (const workers of [0, 2]) {
  test(`close waits for the cleanup of each worker, once, and terminate runs none, with ${workers} workers`, async () => {
    for (const stop of ["close", "terminate"] as const) {
      const gate = newGate();
      const pool = await startService(workers, { cleanup: jobs.tidy, workerData: gate });
      await Promise.all([pool[stop](), pool.close()]);
      await pool.close();
      assert.equal(arrivals(gate), stop === "close" ? workers || 1 : 0);
    }
  });

  test(`a cleanup can fork and take its signal like any job, with ${workers} workers`, async () => {
    const [gate, reported] = [newGate(), [] as unknown[]];
    const pool = await startService(workers, {
      cleanup: jobs.tidyAsAJob,
      workerData: gate,
      onError: (e) => reported.push(e),
    });
    await pool.close();
    assert.deepEqual([reported, arrivals(gate)], [[], workers || 1]);
  });

  test(`a cleanup's error goes to onError, with ${workers} workers`, async () => {
    const reported: string[] = [];
    const pool = await startService(workers, { cleanup: jobs.tidyBadly, onError: (e) => reported.push(String(e)) });
    await pool.close();
    assert.deepEqual(reported, Array(workers || 1).fill("RangeError: untidy"));
  });

  test(`the timeout of close ends a cleanup that hangs, with ${workers} workers`, async () => {
    const gate = newGate();
    const pool = await startService(workers, { cleanup: jobs.tidyForEver, workerData: gate });
    const closing = pool.close();
    await until(() => arrivals(gate) === (workers || 1));
    await Promise.all([closing, pool.close({ timeoutMs: 1 })]);
    assert.equal(pool.stats().threads, 0);
  });

  test(`an error of a class that the module exports keeps that class both ways, with ${workers} workers`, async () => {
    await using pool = await startService(workers);
    const error = await rejection(pool.spawn(jobs.exceed, 5));
    assert.ok(error instanceof jobs.QuotaError);
    assert.ok(error.cause instanceof jobs.QuotaError);
    assert.deepEqual([error.name, error.message, error.advice], ["QuotaError", "over 5", "stay under 5"]);
    assertIncludes(error.stack!, "exceed");
    assert.equal(await pool.spawn(jobs.isQuotaError, new jobs.QuotaError(1)), true);
  });
}

test("an exported error with private fields keeps what its getters gave, and can be logged", async () => {
  await using pool = await startService(1);
  const error = await rejection(pool.spawn(jobs.failCoded));
  assert.deepEqual([error instanceof jobs.CodedError, error.code, JSON.stringify(error)], [true, "E_CODED", "{}"]);
});

test("close does not wait for the cleanup of a worker that is stuck, and says that it did not run", async () => {
  const [gate, reported] = [newGate(), [] as string[]];
  const pool = await startService(1, {
    cleanup: jobs.tidy,
    workerData: gate,
    onError: (e) => reported.push(String(e)),
  });
  await pool.spawn(jobs.spinLater, gate);
  await until(() => arrivals(gate) === 1);
  await pool.close();
  assert.match(reported.join(), /^WorkerCrashedError: Worker 0 died before its cleanup had ended/);
});

test("the cleanups of two pools without threads each get their own workerData", async () => {
  const gates = [newGate(), newGate()];
  const pools = await Promise.all(
    gates.map((gate) => startService(0, { cleanup: jobs.tidyForEver, workerData: gate })),
  );
  for (const pool of pools) void pool.close();
  await until(() => gates.every((gate) => arrivals(gate) === 1));
  await Promise.all(pools.map((pool) => pool.terminate()));
});

/** Starts a pool of one worker, and returns it while a replacement runs `loading`, before it serves the jobs. */
async function startReplacing(loading: string, startTimeoutMs?: number) {
  const [gate, reported] = [newGate(), [] as string[]];
  const imports = JSON.stringify([import.meta.resolve("rouse/pool"), serviceModule]);
  let made = 0;
  const createWorker = (): Worker => {
    const source = `Promise.all(${imports}.map((url) => import(url))).then(([{ serve }, jobs]) => {
      ${made++ === 0 ? "" : loading};
      serve(jobs);
    })`;
    return new Worker(source, { eval: true });
  };
  const options = { jobs, createWorker, cleanup: jobs.tidy, workerData: gate, startTimeoutMs };
  const pool = await Pool.start({ ...options, workers: 1, onError: (e) => reported.push(String(e)) });
  await rejection(pool.spawn(jobs.exit, 1));
  await until(() => made === 2);
  return { pool, gate, reported };
}

for (const ms of [0, 1500]) {
  test(`close runs the cleanup of a worker that is still loading, for ${ms} ms`, async () => {
    const { pool, gate, reported } = await startReplacing(
      `Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${ms})`,
    );
    await pool.close();
    assert.deepEqual([arrivals(gate), reported], [1, []]);
  });
}

test("close gives up on a worker that never loads, and says that its cleanup did not run", async () => {
  const { pool, reported } = await startReplacing("return setInterval(() => {}, 1000)", 4000);
  await pool.close();
  assert.match(reported.join(), /before its cleanup had ended.*startTimeoutMs/);
});

test("fork says that the module is loading, if it is called there", async () => {
  const source = `import { fork } from ${JSON.stringify(import.meta.resolve("rouse/pool"))}; fork(() => {});`;
  const error = await rejection(
    Pool.startByName({ module: `data:text/javascript,${encodeURIComponent(source)}`, workers: 1 }),
  );
  assertIncludes(error.message, "fork() was called while the jobs module loads");
});

test.run();
