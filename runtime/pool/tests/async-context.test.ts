// Each test is a process of its own, as what a process makes only once is what keeps the first request's store.

import assert from "node:assert/strict";
import { project } from "../../host/tests/project.fixture.js";
import { node, test } from "../../testing/tests/harness.fixture.js";

const cwd = project({
  "package.json": '{ "type": "module" }',
  "storage.js": 'import { AsyncLocalStorage } from "node:async_hooks"; export const storage = new AsyncLocalStorage();',
  "jobs.js": `
    import { sleep } from "rouse";
    import { fork } from "rouse/pool";
    import { storage } from "./storage.js";
    export const now = () => storage.getStore() ?? "none";
    export function* later() { yield* sleep(1); return yield* fork(now); }
    export async function awaited() { await new Promise((resolve) => setTimeout(resolve, 1)); return now(); }
    export const tidy = () => console.log(now());
    export const echo = (value) => value;
    export const exit = () => process.exit(1);`,
  "worker.js": 'import { serve } from "rouse/pool"; import * as jobs from "./jobs.js"; serve(jobs);',
});

const IMPORTS = `const [{ blockOn }, { Pool }, jobs] = await Promise.all(["rouse", "rouse/pool", "./jobs.js"].map((name) => import(name)));`;

async function output(body: string): Promise<string> {
  const source = `import { Worker } from "node:worker_threads"; import { storage } from "./storage.js"; ${body}`;
  const { stdout, stderr } = await node(["--expose-gc", "--input-type=module", "-e", source], { cwd });
  return stdout + stderr;
}

for (const workers of [0, 1]) {
  test(`no job sees a request's store, even if a request has loaded Rouse, with ${workers} workers`, async () => {
    const seen = await output(`
      const { blockOn, jobs, pool } = await storage.run("first", async () => {
        ${IMPORTS}
        return { blockOn, jobs, pool: await Pool.start({ module: "jobs.js", workers: ${workers}, cleanup: jobs.tidy }) };
      });
      await storage.run("second", async () => {
        for (const job of [jobs.now, jobs.later, jobs.awaited]) console.log(await pool.spawn(job));
        console.log(blockOn(pool.spawn(jobs.later)), storage.getStore());
        await pool.close();
      });`);
    assert.equal(seen, "none\nnone\nnone\nnone second\nnone\n");
  });
}

test("what a cleanup prints arrives, even if its worker has exited before this thread is free", async () => {
  const seen = await output(`${IMPORTS}
    const pool = await Pool.start({ module: "jobs.js", workers: 1, cleanup: jobs.tidy });
    const closed = pool.close();
    await null;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    await closed;`);
  assert.equal(seen, "none\n");
});

const POOLS = {
  "no threads": 'module: "jobs.js", workers: 0',
  "threads and timers": 'module: "jobs.js", workers: 1, killAfterMs: 60_000, idleTimeoutMs: 60_000',
  "the user's workers": 'jobs, workers: 1, createWorker: () => new Worker("./worker.js", { execArgv: [] })',
};

for (const [kind, options] of Object.entries(POOLS)) {
  for (const stop of ["close", "terminate"]) {
    test(`after ${stop}, a pool with ${kind} keeps no request's store alive`, async () => {
      const kept = await output(`${IMPORTS}
        // Node makes these at their first use, which the user's own new Worker would be.
        ${options.includes("createWorker") ? "process.stdout, process.stderr;" : ""}
        const stores = [];
        const request = (name, action) => new Promise((resolve) => setImmediate(() => {
          const store = { name };
          stores.push(new WeakRef(store));
          storage.run(store, async () => resolve(void (await action())));
        }));
        await request("start", async () => { globalThis.pool = await Pool.start({ ${options} }); });
        await request("spawn", () => pool.spawn(jobs.echo, ["x".repeat(100_000), new SharedArrayBuffer(8)]));
        if (pool.stats().threads > 0) await request("crash", () => { try { blockOn(pool.spawn(jobs.exit)); } catch {} });
        await request("stop", () => pool.${stop}());
        const kept = () => stores.flatMap((store) => store.deref()?.name ?? []);
        for (let i = 0; i < 50 && kept().length > 0; i++) {
          await new Promise((resolve) => setTimeout(resolve, 10));
          gc();
        }
        console.log(kept());`);
      assert.equal(kept, "[]\n");
    });
  }
}

test("createWorker, and onError for an error of no job, run in the context of Pool.start", async () => {
  const seen = await output(`${IMPORTS}
    const say = () => console.log(storage.getStore());
    const createWorker = () => (say(), new Worker("./worker.js", { execArgv: [] }));
    const pool = await storage.run("start", () => Pool.start({ jobs, createWorker, workers: 1, cleanup: jobs.exit, onError: say }));
    await storage.run("other", () => pool.spawn(jobs.exit).catch(() => pool.close()));`);
  assert.equal(seen, "start\nstart\nstart\n");
});

test.run();
