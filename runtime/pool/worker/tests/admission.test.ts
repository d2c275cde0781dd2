import assert from "node:assert/strict";
import { test } from "../../../testing/tests/harness.fixture.js";
import { arrivals, newGate, open, until } from "../../tests/gate.fixture.js";
import { startService } from "../../tests/pools.fixture.js";
import * as jobs from "../../tests/service-jobs.fixture.js";

test("jobs that wait before they work are spread over the workers", async () => {
  await using pool = await startService(2);
  const smallerShares: number[] = [];
  for (let round = 0; round < 9; round++) {
    const gate = newGate();
    const handles = Array.from({ length: 40 }, () => pool.spawn(jobs.waitAt, gate));
    await until(() => arrivals(gate) === 40);
    open(gate);
    const onFirst = (await Promise.all(handles)).filter((worker) => worker === 0).length;
    smallerShares.push(Math.min(onFirst, 40 - onFirst));
  }
  // A worker that the system does not run for a while is rightly passed over, so some rounds may be uneven.
  assert.ok(smallerShares.filter((share) => share >= 15).length >= 3, String(smallerShares));
});

test("a worker with fewer jobs holds none back while it is blocked", async () => {
  await using pool = await startService(2);
  const [blocked, gate] = [newGate(), newGate()];
  pool.spawnWith({ worker: 0 }, jobs.block, blocked);
  await until(() => arrivals(blocked) === 1);
  const handles = Array.from({ length: 10 }, () => pool.spawn(jobs.waitAt, gate));
  await until(() => arrivals(gate) === 10);
  open(gate);
  assert.deepEqual(await Promise.all(handles), Array(10).fill(1));
  open(blocked);
});

for (const workers of [0, 2]) {
  test(`jobsPerWorker bounds the started jobs of any kind, with ${workers} workers`, async () => {
    await using pool = await startService(workers, { jobsPerWorker: 3 });
    const kinds = [{}, { worker: 0 }, { priority: "high" as const }];
    const counts = await Promise.all(Array.from({ length: 150 }, (_, i) => pool.spawnWith(kinds[i % 3], jobs.overlap)));
    assert.equal(Math.max(...counts), 3);
  });

  test(`forks do not count towards jobsPerWorker, and an abort makes room, with ${workers} workers`, async () => {
    await using pool = await startService(workers, { jobsPerWorker: 1 });
    assert.deepEqual(await Promise.all([12, 13, 14].map((n) => pool.spawn(jobs.fib, n))), [144, 233, 377]);
    const gate = newGate();
    const first = pool.spawnWith({ worker: 0 }, jobs.linger, gate);
    const second = pool.spawnWith({ worker: 0 }, jobs.add, 1, 2);
    await until(() => arrivals(gate) === 1);
    assert.equal(second.state, "running");
    first.abort();
    assert.equal(await second, 3);
  });
}

test.run();
