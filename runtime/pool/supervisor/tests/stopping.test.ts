// How a pool ends: every handle settles, and nothing keeps the process alive.

import assert from "node:assert/strict";
import { CancelledError } from "rouse";
import { type Pool, WorkerCrashedError } from "rouse/pool";
import { isCollected, rejection, script, test, thrown } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { arrivals, newGate, until } from "../../tests/gate.fixture.js";
import * as jobs from "./failure-jobs.fixture.js";
import { arrival, blockUntil, module, start, startOwn } from "./failures.fixture.js";

const STOPS: Record<string, (pool: Pool) => Promise<unknown>> = {
  terminate: (pool) => pool.terminate(),
  "close with a timeout": (pool) => pool.close({ timeoutMs: 10 }),
  "terminate during close": (pool) => Promise.all([pool.close(), pool.terminate()]),
};

for (const [name, stop] of Object.entries(STOPS)) {
  test(`${name} ends an endless loop, and cancels every job, started or not`, async () => {
    const { pool, threads, reported } = await startOwn(2);
    const [first, second] = [newGate(), newGate()];
    const handles = [pool.spawn(jobs.lend, "linger", first)];
    await arrival(first);
    handles.push(pool.spawnWith({ worker: 0 }, jobs.spin, second));
    await arrival(second);
    const ref = ((gate = newGate()) => {
      for (let i = 0; i < 40_000; i++) handles.push(pool.spawnWith({ worker: 0 }, jobs.block, gate));
      return new WeakRef(gate.buffer);
    })();
    await stop(pool);
    assert.ok(handles.every((job) => job.state === "cancelled"));
    assert.ok((await rejection(handles[1])) instanceof CancelledError);
    assert.deepEqual([threads.map((thread) => thread.threadId), pool.stats().pending, reported], [[-1, -1], 0, []]);
    assertIncludes(thrown(() => pool.spawn(jobs.where)).message, "has been closed");
    await until(() => isCollected(ref));
    await Promise.all([pool.close(), pool.terminate()]);
  });
}

test("terminate keeps the results that were there, however large", async () => {
  const [{ pool }, gate, big] = [await start(1), newGate(), "x".repeat(10_000)];
  const done = pool.spawn(jobs.echo, big);
  pool.spawn(jobs.spin, gate);
  blockUntil(() => arrivals(gate) === 1);
  await pool.terminate();
  assert.deepEqual(await done, [big]);
});

test("close replaces a worker that dies while accepted jobs are left", async () => {
  const { pool } = await start(1);
  const [doomed, next] = [rejection(pool.spawn(jobs.die, "exit")), pool.spawn(jobs.where)];
  await pool.close();
  assert.ok((await doomed) instanceof WorkerCrashedError);
  assert.equal(next.state, "completed");
});

test("close ends a worker that is stuck outside any job, and one that is still starting", async () => {
  const { pool, threads } = await startOwn(2, (nth) => (nth === 2 ? "Atomics.wait(workerData, 0, 0)" : ""));
  const gate = newGate();
  await pool.spawnWith({ worker: 0 }, jobs.blockLater, gate);
  await Promise.all([arrival(gate), rejection(pool.spawnWith({ worker: 1 }, jobs.die, "exit"))]);
  await pool.close();
  assert.deepEqual(
    threads.map((thread) => thread.threadId),
    [-1, -1, -1],
  );
});

test("the process exits by itself afterwards, and close loses no output", async () => {
  const bodies = [
    "pool.spawn(jobs.spin, gate); await pool.close({ timeoutMs: 10 });",
    "pool.spawn(jobs.spin, gate); pool.terminate();",
    "await pool.close({ timeoutMs: 1e9 });",
    `await pool.spawn(jobs.die, "uncaught").catch(() => {});`,
    "pool.spawn(jobs.chatter, 1000); await pool.close();",
  ];
  for (const body of bodies) {
    const { code, stdout, stderr } = await script(`
      import { Pool } from "rouse/pool";
      import * as jobs from ${JSON.stringify(module)};
      const pool = await Pool.start({ module: ${JSON.stringify(module)}, workers: 1 });
      const gate = new Int32Array(new SharedArrayBuffer(8));
      ${body}`);
    const lines = stdout.split("\n").length - 1;
    assert.deepEqual(
      { code, stderr, lines },
      { code: 0, stderr: "", lines: body.includes("chatter") ? 1000 : 0 },
      body,
    );
  }
});

test.run();
