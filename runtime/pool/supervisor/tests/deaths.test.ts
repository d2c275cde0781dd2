// What a worker's death costs, and what it does not.

import assert from "node:assert/strict";
import { allSettled, blockOn, Executor } from "rouse";
import { WorkerCrashedError } from "rouse/pool";
import { isCollected, rejection, test, thrown } from "../../../testing/tests/harness.fixture.js";
import { arrivals, type Gate, isOpen, newGate, open, until } from "../../tests/gate.fixture.js";
import * as jobs from "./failure-jobs.fixture.js";
import { arrival, blockUntil, occupy, start, startOwn } from "./failures.fixture.js";

const { pool, reported } = await start(2, { resourceLimits: { maxOldGenerationSizeMb: 32 } });
const big = "x".repeat(10_000);
const CAUSES: Record<jobs.Death, RegExp> = {
  exit: /exited with code 3/,
  uncaught: /RangeError: uncaught/,
  rejection: /RangeError: rejection/,
  memory: /memory limit/,
  exitListener: /exited with code 3/,
};

function assertCrash(error: any, how: jobs.Death): void {
  assert.ok(error instanceof WorkerCrashedError);
  assert.match(String(error.cause), CAUSES[how]);
}

for (const how of Object.keys(CAUSES) as jobs.Death[]) {
  test(`a death fails just the jobs that the worker had started, with the cause: ${how}`, async () => {
    const [here, there] = [newGate(), newGate()];
    const suspended = pool.spawnWith({ worker: 0 }, jobs.linger, here);
    const elsewhere = pool.spawnWith({ worker: 1 }, jobs.linger, there);
    await Promise.all([arrival(here), arrival(there)]);
    for (const error of await Promise.all([suspended, pool.spawnWith({ worker: 0 }, jobs.die, how)].map(rejection))) {
      assertCrash(error, how);
    }
    assert.equal(await pool.spawnWith({ worker: 0 }, jobs.where), 0);
    assert.equal(elsewhere.state, "running");
    elsewhere.abort();
    await rejection(elsewhere);
  });
}

for (const how of ["exit", "uncaught", "rejection"] as const) {
  test(`blockOn and tick notice a death and replace the worker, with no turn of the event loop: ${how}`, () => {
    assertCrash(
      thrown(() => blockOn(pool.spawnWith({ worker: 0 }, jobs.die, how))),
      how,
    );
    const executor = new Executor();
    const task = executor.spawn(allSettled([pool.spawnWith({ worker: 0 }, jobs.die, how)]));
    blockUntil(() => executor.tick() === 0 && task.state !== "running");
    assertCrash((blockOn(task)[0] as PromiseRejectedResult).reason, how);
    assert.equal(blockOn(pool.spawnWith({ worker: 0 }, jobs.where)), 0);
  });
}

test("the stolen forks of a dead worker are dropped", async () => {
  const cases = [...jobs.WAITERS.map((waiter) => [waiter, "exit"] as const), ["grind", "memory"] as const];
  for (const [waiter, how] of cases) {
    const gate = newGate();
    assertCrash(await rejection(pool.spawnWith({ worker: 0 }, jobs.orphan, waiter, gate, how)), how);
    await until(() => isOpen(gate));
    assert.equal(await pool.spawnWith({ worker: 0 }, jobs.tree, 8, big), 256);
  }
});

test("the queued forks of a dead worker never run", async () => {
  const [release, gate] = [await occupy(pool, 1), newGate()];
  assertCrash(await rejection(pool.spawnWith({ worker: 0 }, jobs.orphanQueued, gate)), "exit");
  await release();
  assert.equal(await pool.spawnWith({ worker: 0 }, jobs.tree, 8, ""), 256);
  assert.equal(arrivals(gate), 0);
});

test("a parent can catch the death of its fork's thief", async () => {
  for (const how of ["uncaught", "memory"] as const) {
    assertCrash((await pool.spawnWith({ worker: 0 }, jobs.outlive, newGate(), how))[0], how);
  }
});

test("jobs queued behind a death keep their shared buffers, and their large and transferred arguments", async () => {
  const [release, gate, bytes] = [await occupy(pool, 0), newGate(), Uint8Array.of(1, 2)];
  const doomed = rejection(pool.spawnWith({ worker: 0 }, jobs.die, "exit", gate, big));
  const queued = Promise.all([
    pool.spawnWith({ worker: 0 }, jobs.visit, gate),
    pool.spawnWith({ worker: 0 }, jobs.echo, big),
    pool.spawnWith({ worker: 0, transfer: [bytes.buffer] }, jobs.echo, bytes),
  ]);
  await release();
  assertCrash(await doomed, "exit");
  assert.deepEqual(await queued, [0, [big], [Uint8Array.of(1, 2)]]);
  assert.equal(arrivals(gate), 1);
});

test("a large result that was on its way when the worker died still arrives", async () => {
  const gate = newGate();
  const done = pool.spawnWith({ worker: 0 }, jobs.echo, big);
  const doomed = rejection(pool.spawnWith({ worker: 0 }, jobs.arriveAndDie, gate, "exit"));
  blockUntil(() => arrivals(gate) === 1);
  assertCrash(await doomed, "exit");
  assert.deepEqual(await done, [big]);
});

test("the buffers of a job that died are let go", async () => {
  const ref = await (async (gate = newGate()) => {
    await rejection(pool.spawn(jobs.die, "exit", gate));
    return new WeakRef(gate.buffer);
  })();
  await until(() => isCollected(ref));
  assert.equal(ref.deref(), undefined);
});

test("a job whose worker died while it asked for the arguments still runs, and onError hears of that death", async () => {
  assert.deepEqual(reported, []);
  const [gate, bytes] = [newGate(), Uint8Array.of(1, 2)];
  await pool.spawnWith({ worker: 0 }, jobs.dieLater, gate);
  const job = pool.spawnWith({ worker: 0, transfer: [bytes.buffer] }, jobs.echo, bytes);
  Atomics.wait(gate, 0, 0, 50);
  open(gate);
  blockUntil(() => arrivals(gate) === 1);
  assert.deepEqual(await job, [Uint8Array.of(1, 2)]);
  await until(() => reported.length > 0);
  assert.match(reported.splice(0).join(), /^WorkerCrashedError: Worker 0 died between jobs.*code 3\.$/);
  await pool.close();
});

test("with eagerTransfer a job needs no turn of its spawner, and fails if its worker dies with its arguments", async () => {
  const [{ pool }, gate, seen] = [await start(1, { eagerTransfer: true }), newGate(), newGate()];
  const [first, second] = [new ArrayBuffer(1), new ArrayBuffer(1)];
  pool.spawnWith({ transfer: [first] }, jobs.visit as (gate: Gate, buffer: ArrayBuffer) => number, seen, first);
  blockUntil(() => arrivals(seen) === 1);
  pool.spawnWith({ worker: 0 }, jobs.block, gate);
  await arrival(gate);
  const doomed = rejection(pool.spawnWith({ worker: 0 }, jobs.die, "exit"));
  const lost = rejection(pool.spawnWith({ transfer: [second] }, jobs.echo, second));
  const copied = pool.spawnWith({ worker: 0 }, jobs.echo, big);
  open(gate);
  assertCrash(await doomed, "exit");
  assert.match(String(await lost), /^WorkerCrashedError: Worker 0 died after it had been sent the arguments of echo/);
  assert.deepEqual(await copied, [big]);
  await pool.close();
});

test("with eagerTransfer, arguments that cannot be posted fail their job alone", async () => {
  const { pool } = await start(1, { eagerTransfer: true });
  const [refused, moved] = [new ArrayBuffer(1), Uint8Array.of(1)];
  const error = await rejection(pool.spawnWith({ transfer: [refused] }, jobs.echo, refused, new WeakMap() as never));
  assert.match(String(error), /The arguments of echo/);
  assert.equal(refused.byteLength, 1);
  assert.deepEqual(await pool.spawnWith({ transfer: [moved.buffer] }, jobs.echo, moved), [Uint8Array.of(1)]);
  await pool.close();
});

test("with eagerTransfer a job goes to the worker that has the fewest", async () => {
  const { pool } = await start(2, { eagerTransfer: true });
  for (const busy of [0, 1]) {
    const [free, buffer] = [await occupy(pool, busy), new ArrayBuffer(1)];
    const job = pool.spawnWith({ transfer: [buffer] }, jobs.where as (buffer: ArrayBuffer) => number, buffer);
    assert.equal(await job, 1 - busy);
    await free();
  }
  await pool.close();
});

test("a worker that waits for transferred arguments goes on to other jobs, and the arguments are not lost", async () => {
  const [{ pool }, gate] = [await start(1), newGate()];
  const moved = [1, 2, 3].map((n) => {
    const bytes = Uint8Array.of(n);
    return pool.spawnWith({ transfer: [bytes.buffer] }, jobs.echo, bytes);
  });
  pool.spawn(jobs.visit, gate);
  blockUntil(() => arrivals(gate) === 1);
  assert.deepEqual(await Promise.all(moved), [[Uint8Array.of(1)], [Uint8Array.of(2)], [Uint8Array.of(3)]]);
  await pool.close();
});

test("a worker that is slow to start reaches a neighbour that was replaced meanwhile", async () => {
  const { pool, gate } = await startOwn(2, (nth) => (nth === 2 ? "Atomics.wait(workerData, 0, 0)" : ""));
  await rejection(pool.spawnWith({ worker: 0 }, jobs.die, "exit"));
  await rejection(pool.spawnWith({ worker: 1 }, jobs.die, "exit"));
  open(gate);
  const stolen = newGate();
  const job = rejection(pool.spawnWith({ worker: 1 }, jobs.lend, "linger", stolen));
  await arrival(stolen);
  const steals = pool.stats().workers.map((worker) => worker.steals);
  const [, error] = await Promise.all([pool.terminate(), job]);
  assert.deepEqual([steals, error.name], [[1, 0], "CancelledError"]);
});

test.run();
