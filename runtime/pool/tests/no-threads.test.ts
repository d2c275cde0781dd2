import assert from "node:assert/strict";
import { inspect } from "node:util";
import { blockOn, CancelledError, Executor, run } from "rouse";
import { GameLoop } from "rouse/game";
import { Pool, threadsAvailable } from "rouse/pool";
import { rejection, script, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { arrivals, isOpen, newGate, until } from "./gate.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { start, startService } from "./pools.fixture.js";
import * as service from "./service-jobs.fixture.js";

const pool = await start(0);

test("jobs run on this thread, and not before spawn has returned", async () => {
  const gate = newGate();
  const job = pool.spawn(jobs.visit, gate);
  assert.equal(arrivals(gate), 0);
  await job;
  await using other = await startService(0);
  assert.deepEqual([await other.spawn(service.thread), other.stats().threads, threadsAvailable()], [0, 0, true]);
});

test("values are copied and moved as they are between threads", async () => {
  const list = [1];
  const meddled = await pool.spawn(jobs.meddle, list);
  assert.deepEqual([list, meddled.list], [[1], [1, 2]]);
  assert.deepEqual(await pool.spawn(jobs.forkAndChange), { parent: [1, 3], child: [1, 2], sameResult: false });
  assertIncludes((await rejection(pool.spawn(jobs.makeClosure))).message, "The result of makeClosure");
  const large = new Float64Array(100_000).fill(1.5);
  const copy = pool.spawn(jobs.echo, large);
  large.fill(0);
  assert.ok(((await copy) as Float64Array).every((x) => x === 1.5));
  const bytes = Uint8Array.of(1, 2);
  const moved = pool.spawnWith({ transfer: [bytes.buffer] }, jobs.moveBack, bytes);
  assert.deepEqual([bytes.length, [...(await moved)], jobs.lengthOfMoved()], [0, [1, 2], 0]);
});

test("forks, timers and the platform work in a job", async () => {
  assert.equal(await pool.spawn(jobs.fan, 20_000), 200_010_000);
  assert.deepEqual(await pool.spawn(jobs.useRouse), ["task", "TimeoutError", "race", "promise"]);
  assert.equal(await pool.spawn(jobs.usePlatform), true);
  assert.equal(await pool.spawn(jobs.rescueAsync, true), "RangeError");
  assert.equal(await pool.spawn(jobs.skipAnHour), 3_600_000);
  assert.equal((await rejection(pool.spawn(jobs.deadlock))).name, "DeadlockError");
});

test("an abort runs the job's cleanups", async () => {
  const gate = newGate();
  const job = pool.spawn(jobs.linger, gate);
  await until(() => arrivals(gate) === 1);
  assert.equal((await pool.dump()).workers.length, 1);
  job.abort();
  assert.ok((await rejection(job)) instanceof CancelledError);
  assert.ok(isOpen(gate));
});

test("blockOn, tick and frame run the jobs with no turn of the event loop", () => {
  assert.deepEqual([blockOn(pool.spawn(jobs.fib, 12)), blockOn(pool.spawn(jobs.nap, 5))], [144, "rested"]);
  const executor = new Executor();
  const task = executor.spawn(pool.spawn(jobs.fib, 8).map(String));
  for (let i = 0; i < 1000 && task.state === "running"; i++) executor.tick();
  assert.equal(task.result(), "21");
  const game = new GameLoop();
  const script = game.spawn(pool.spawn(jobs.fib, 8).map(String));
  for (let i = 0; i < 1000 && script.state === "running"; i++) game.frame(16);
  assert.equal(script.result(), "21");
});

test("loops and streams work", async () => {
  await using other = await Pool.start({ jobs: service, workers: 0 });
  const items = service.upTo(1000);
  assert.deepEqual(await other.map(service.double, items), items.map(service.double));
  assert.equal(await other.mapReduce(service.double, service.add, items), 999_000);
  assert.deepEqual(await run(other.stream(service.upTo, 1000).toArray()), items);
  assert.deepEqual(blockOn(other.stream(service.upTo, 100).toArray()), items.slice(0, 100));
});

test("it needs no SharedArrayBuffer, and lets the process end without close", async () => {
  const { stdout, stderr, code } = await script(`
    delete globalThis.SharedArrayBuffer;
    const { Pool, threadsAvailable } = await import("rouse/pool");
    function* twice(text) { return text + text; }
    const pool = await Pool.start({ jobs: { twice }, workers: threadsAvailable() ? 2 : 0 });
    console.log(threadsAvailable(), (await pool.spawn(twice, "x".repeat(5000))).length);`);
  assert.deepEqual([stdout, stderr, code], ["false 10000\n", "", 0]);
});

test("a job that blocks on its own pool is told of the deadlock, also while another sleeps", async () => {
  const own = { add: jobs.add, nap: jobs.nap, blockOnOwn: (): number => blockOn(other.spawn(jobs.add, 1, 2)) };
  const other: Pool = await Pool.start({ jobs: own, workers: 0 });
  other.spawn(jobs.nap, 60_000);
  assert.equal((await rejection(other.spawn(own.blockOnOwn))).name, "DeadlockError");
  await other.terminate();
});

test("a function that is exported under two names always goes by the same one", async () => {
  const [twice, other] = [() => 1, () => 2];
  const pool = await Pool.start({ jobs: { A: twice, other, z: twice }, workers: 0 });
  const labels = [twice, other, twice].map((job) => inspect(pool.spawn(job)));
  await pool.close();
  assert.deepEqual(
    labels.map((label) => /job \d (\w+)/.exec(label)?.[1]),
    ["z", "other", "z"],
  );
});

test.run();
