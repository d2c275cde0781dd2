import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { buildSync } from "esbuild";
import { WorkerCrashedError } from "rouse/pool";
import { root, test } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { until } from "../../tests/gate.fixture.js";
import * as jobs from "./failure-jobs.fixture.js";
import { module, start } from "./failures.fixture.js";

const DEATHS = 100;
const WORKERS = 2;
const LOOPS = 16;
const TEXTS = ["", "in a slot", "in a parcel".repeat(100)];

/** A worker's whole code. Loading it as one script takes a fraction of the time, which counts a hundred times here. */
function workerSource(): string {
  const contents = `import { serve } from "rouse/pool"; import * as jobs from ${JSON.stringify(fileURLToPath(module))}; serve(jobs);`;
  return buildSync({ stdin: { contents, resolveDir: root }, bundle: true, platform: "node", write: false })
    .outputFiles[0].text;
}

test("100 deaths under load lose only the jobs that those workers had started", async () => {
  const source = workerSource();
  const threads: Worker[] = [];
  const createWorker = (): Worker => threads[threads.push(new Worker(source, { eval: true })) - 1];
  const { pool, reported } = await start(WORKERS, { module: undefined, jobs, createWorker });
  const deaths = (): number => threads.length - WORKERS;
  const marks = new Int32Array(new SharedArrayBuffer(4 * LOOPS));
  const counts = { completed: 0, crashed: 0, unmarked: 0, terminated: 0 };
  let killing = true;

  /** Spawns one job after another, and checks each against the number of times that it was started. */
  async function load(loop: number): Promise<void> {
    for (let i = loop; killing; i++) {
      const text = TEXTS[i % TEXTS.length];
      const bytes = new Uint8Array(8);
      const options = { worker: loop % 4 === 3 ? i % WORKERS : undefined };
      marks[loop] = 0;
      try {
        if (loop === 0) assert.equal(await pool.spawn(jobs.tree, 7, text), 128);
        else if (loop === 1)
          assert.deepEqual(await pool.spawnWith({ transfer: [bytes.buffer] }, jobs.echo, text, bytes), [
            text,
            new Uint8Array(8),
          ]);
        else assert.deepEqual([await pool.spawnWith(options, jobs.work, marks, loop, text), marks[loop]], [text, 1]);
        counts.completed++;
      } catch (error) {
        if (!(error instanceof WorkerCrashedError)) throw error;
        assertIncludes(error.message, "while it ran");
        assert.ok(marks[loop] <= 1);
        counts.crashed++;
        if (loop > 1 && marks[loop] === 0) counts.unmarked++;
      }
    }
  }

  /**
   * Kills the worker at one place again and again: by a job, or from outside at whatever instruction it has reached.
   */
  async function kill(worker: number): Promise<void> {
    for (let round = 0; round < DEATHS / WORKERS; round++) {
      const id = await pool.spawnWith({ worker }, jobs.identify);
      const victim = threads.find((thread) => thread.threadId === id) as Worker;
      const started = (): number => pool.stats().workers[worker].jobs;
      const before = started();
      await until(() => started() > before + 200);
      const how = (["exit", "uncaught", "rejection"] as const)[round % 6];
      if (how === undefined) {
        counts.terminated++;
        await victim.terminate();
      } else await pool.spawnWith({ worker }, jobs.die, how).catch(() => {});
    }
  }

  const killers = Promise.all([kill(0), kill(1)]).finally(() => {
    killing = false;
  });
  await Promise.all([killers, ...Array.from({ length: LOOPS }, (_, loop) => load(loop))]);
  assert.equal(deaths(), DEATHS);
  assert.ok(counts.crashed > 0);
  // Only a worker that is stopped from outside can die between taking a job and the job's first line.
  assert.ok(counts.unmarked <= counts.terminated, JSON.stringify(counts));
  assert.equal(await pool.spawn(jobs.tree, 14, ""), 2 ** 14);
  assert.equal(pool.stats().pending, 0);
  await pool.close();
  // A tree can lose several forks at once, and its handle gets only the first of those errors.
  for (const error of reported) assert.match(error.message, /between jobs|while it ran tree/);
}, 120_000);

test.run();
