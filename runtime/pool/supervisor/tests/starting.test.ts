// Workers that do not start, at first or later.

import assert from "node:assert/strict";
import { allSettled, blockOn } from "rouse";
import { Pool, serve, WorkerCrashedError } from "rouse/pool";
import { rejection, script, test, thrown } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { until } from "../../tests/gate.fixture.js";
import * as jobs from "./failure-jobs.fixture.js";
import { module, start, startOwn } from "./failures.fixture.js";

/** A module that runs `source` in the workers only. */
const inWorkers = (source: string): string =>
  `data:text/javascript,${encodeURIComponent(`import { isMainThread } from "node:worker_threads";
    if (!isMainThread) { ${source} }`)}`;

const FAULTS: [string, string, RegExp, object?][] = [
  ["throws", `throw new RangeError("broken")`, /RangeError: broken/],
  ["exits", "process.exit(7)", /exited with code 7/],
  ["leaves a rejection", `Promise.reject(new RangeError("stray")); await new Promise(() => {})`, /RangeError: stray/],
  [
    "runs out of memory",
    "for (const hoard = []; ; ) hoard.push(new Array(10000).fill(0.5))",
    /memory limit/,
    { resourceLimits: { maxOldGenerationSizeMb: 32 } },
  ],
  ["waits for ever", "await new Promise(() => {})", /within 300 ms \(startTimeoutMs\)/, { startTimeoutMs: 300 }],
  ["loops for ever", "for (;;);", /within 300 ms \(startTimeoutMs\)/, { startTimeoutMs: 300 }],
];

for (const [fault, source, cause, options] of FAULTS) {
  test(`a module that ${fault} in the workers rejects Pool.start with the cause, and the process exits`, async () => {
    const { code, stdout, stderr } = await script(`
      import { Pool } from "rouse/pool";
      const options = ${JSON.stringify({ module: inWorkers(source), workers: 2, ...options })};
      await Pool.start(options).catch((error) => console.log(String(error.cause)));`);
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
    assert.match(stdout, cause);
  });
}

test("a module that is missing, or that starts a pool as it loads, rejects Pool.start", async () => {
  assert.equal((await rejection(start(1, { module: "missing.js" }))).cause.code, "ERR_MODULE_NOT_FOUND");
  const nested = `await (await import("${import.meta.resolve("rouse/pool")}")).Pool.start({ module: import.meta.url })`;
  assertIncludes((await rejection(start(1, { module: inWorkers(nested) }))).message, "Give it a file of its own");
});

test("mistakes with createWorker, serve and resourceLimits are named", async () => {
  const mistakes: [() => Promise<unknown>, RegExp][] = [
    [() => Pool.start({ jobs, createWorker: (async () => {}) as never }), /createWorker must return a new Worker/],
    [() => startOwn(1, () => "return"), /exited with code 0/],
    [() => startOwn(1, () => "serve(jobs)"), /Call it once/],
    [() => startOwn(1, () => "jobs = {}"), /but the worker has none/],
    [() => Pool.start({ module, resourceLimits: { maxOldGenerationSize: 9 } as never }), /maxOldGenerationSizeMb/],
    [() => Pool.start({ module, resourceLimits: { stackSizeMb: "9" as never } }), /megabytes above 0/],
  ];
  for (const [mistake, message] of mistakes) assert.match((await rejection(mistake())).message, message);
  assertIncludes(thrown(() => serve(jobs)).message, "belongs in a worker's file");
});

const LATER_FAULTS: [string, string, RegExp][] = [
  ["throws", `throw new RangeError("broken")`, /broken/],
  ["exits", "process.exit(7)", /exited with code 7/],
];

for (const [fault, source, cause] of LATER_FAULTS) {
  test(`when every replacement ${fault}, the pool gives up after three, and fails its jobs with the cause`, async () => {
    const { pool, threads, reported } = await startOwn(1, (nth) => (nth === 0 ? "" : source));
    const doomed = rejection(pool.spawn(jobs.die, "exit"));
    const queued = Array.from({ length: 40_000 }, () => pool.spawn(jobs.where));
    const errors = await Promise.all(queued.map(rejection));
    errors.push(await rejection(pool.spawn(jobs.where)));
    assert.deepEqual(new Set(errors), new Set(reported));
    assert.ok(errors[0] instanceof WorkerCrashedError);
    assertIncludes(errors[0].message, "could not be replaced");
    assert.match((errors[0].cause as Error).message, cause);
    assert.deepEqual([threads.length, pool.stats().pending], [4, 0]);
    await Promise.all([doomed, pool.close()]);
  });
}

test("a replacement that hangs is given up too", async () => {
  const { pool, threads } = await startOwn(1, (nth) => ["", "for (;;);"][nth] ?? "process.exit(7)", {
    startTimeoutMs: 4000,
  });
  await rejection(pool.spawn(jobs.die, "exit"));
  assertIncludes((await rejection(pool.spawn(jobs.where))).message, "could not be replaced");
  assert.equal(threads.length, 4);
  await pool.close();
});

test("workers that die soon after every start, with no job, are not replaced for ever", async () => {
  const exitWhenTold = `parentPort.on("message", (message) => message === "exit" && setTimeout(process.exit, 50, 7))`;
  const { pool, threads, reported } = await startOwn(1, () => exitWhenTold);
  await until(() => {
    threads.at(-1)?.postMessage("exit");
    return reported.some((error) => error.message.includes("could not be replaced"));
  });
  assert.equal(threads.length, 3);
  await pool.close();
});

test("the other workers go on without one that cannot be replaced, also under blockOn", async () => {
  const { pool, reported } = await startOwn(2, (nth) => (nth < 2 ? "" : "jobs = {}"));
  const handles = [
    pool.spawnWith({ worker: 0 }, jobs.die, "exit"),
    pool.spawnWith({ worker: 0 }, jobs.where),
    pool.spawnWith({ worker: 1 }, jobs.where),
  ];
  assert.deepEqual(
    blockOn(allSettled(handles)).map(({ status }) => status),
    ["rejected", "rejected", "fulfilled"],
  );
  assert.equal(await rejection(pool.spawnWith({ worker: 0 }, jobs.where)), reported[0]);
  assert.equal(await pool.spawn(jobs.tree, 8, ""), 256);
  await pool.close();
});

test.run();
