import assert from "node:assert/strict";
import { test } from "../../../testing/tests/harness.fixture.js";
import { arrivals, newGate, open, until } from "../../tests/gate.fixture.js";
import { startService, total } from "../../tests/pools.fixture.js";
import * as jobs from "../../tests/service-jobs.fixture.js";

test("a quiet pool gives its threads back, and starts them again for work", async () => {
  const [cleaned, reported] = [newGate(), [] as unknown[]];
  const onError = (error: unknown) => reported.push(error);
  await using pool = await startService(2, { idleTimeoutMs: 20, cleanup: jobs.tidy, workerData: cleaned, onError });
  await until(() => pool.stats().threads === 0);
  assert.equal(arrivals(cleaned), 2);
  const gate = newGate();
  const both = [pool.spawn(jobs.block, gate), pool.spawn(jobs.block, gate)];
  await until(() => arrivals(gate) === 2);
  open(gate);
  await Promise.all(both);
  await until(() => pool.stats().threads === 0);
  assert.equal(await pool.spawnWith({ worker: 1 }, jobs.where), 1);
  assert.deepEqual([pool.stats().deaths, reported], [0, []]);
});

test("minWorkers stay, and so does a worker whose job waits", async () => {
  await using pool = await startService(3, { minWorkers: 1, idleTimeoutMs: 20 });
  const gate = newGate();
  const waiting = pool.spawnWith({ worker: 2 }, jobs.waitAt, gate);
  await until(() => arrivals(gate) === 1 && pool.stats().threads === 1);
  open(gate);
  assert.equal(await waiting, 2);
  const since = performance.now();
  await until(() => performance.now() > since + 200);
  assert.equal(pool.stats().threads, 1);
});

test("a queued fork starts a retired worker", async () => {
  await using pool = await startService(2, { minWorkers: 1, idleTimeoutMs: 20 });
  await until(() => pool.stats().threads === 1);
  const gate = newGate();
  const parent = pool.spawn(jobs.relay, gate, "where", []);
  await until(() => total(pool, "steals") === 1);
  open(gate);
  await parent;
  assert.equal(pool.stats().deaths, 0);
});

test("no job is lost to a worker that is just retiring", async () => {
  await using pool = await startService(2, { idleTimeoutMs: 1 });
  for (let i = 0; i < 40; i++) {
    const text = "x".repeat(100 * i);
    assert.equal(await pool.spawnWith({ worker: i % 3 ? undefined : 1 }, jobs.echo, text), text);
    await new Promise((resolve) => setTimeout(resolve, i % 8));
  }
  assert.equal(pool.stats().deaths, 0);
});

test("a worker that was started for a job does not retire before it has run that", async () => {
  const cleaned = newGate();
  await using pool = await startService(1, { idleTimeoutMs: 0, cleanup: jobs.tidy, workerData: cleaned });
  for (let i = 1; i <= 3; i++) {
    await until(() => pool.stats().threads === 0);
    assert.deepEqual([arrivals(cleaned), await pool.spawn(jobs.double, i)], [i, 2 * i]);
  }
});

for (const [how, cleanup] of [
  ["exits", jobs.tidyAndExit],
  ["hangs", jobs.tidyForEver],
] as const) {
  test(`a cleanup that ${how} costs an idle pool one worker, and the next job runs`, async () => {
    const reported: string[] = [];
    const options = { idleTimeoutMs: 20, startTimeoutMs: 4000, cleanup, workerData: newGate() };
    const pool = await startService(1, { ...options, onError: (error) => reported.push(String(error)) });
    await until(() => reported.length > 0 && pool.stats().threads === 0);
    assert.equal(pool.stats().deaths, 1);
    assert.match(reported.join(), /^WorkerCrashedError: Worker 0 died before its cleanup had ended/);
    assert.equal(await pool.spawn(jobs.double, 2), 4);
    await pool.terminate();
  });
}

test.run();
