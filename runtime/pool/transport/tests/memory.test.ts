import assert from "node:assert/strict";
import { node, test } from "../../../testing/tests/harness.fixture.js";

const MB = 2 ** 20;
const TIMEOUT_MS = 200_000;
const module = new URL("./memory-jobs.fixture.js", import.meta.url);

/** Runs `body` beside a pool of two workers, in a process of its own, and gives what it returns. */
async function measure(body: string): Promise<any> {
  const source = `
    import { blockOn } from "rouse";
    import { Pool } from "rouse/pool";
    import * as jobs from "${module}";
    const pool = await Pool.start({ module: "${module}", workers: 2 });
    const { rss } = process.memoryUsage;
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const { stdout, stderr } = await node(["--expose-gc", "--input-type=module", "-e", source], { timeout: TIMEOUT_MS });
  assert.equal(stderr, "");
  return JSON.parse(stdout);
}

test(
  "the heaps and the resident memory are flat over 5,000,000 jobs",
  async () => {
    const [warm, end] = await measure(`
      const count = () => pool.stats().workers.reduce((sum, worker) => sum + worker.jobs, 0);
      function* round() {
        const handles = [pool.spawn(jobs.fib, 17), pool.spawn(jobs.echo, "a".repeat(1000))];
        for (let i = 0; i < 5000; i++) handles.push(i % 50 ? pool.spawn(jobs.add, i, 1) : pool.spawn(jobs.echo, { i }));
        pool.spawn(jobs.add, 0, 0).abort();
        pool.spawn(jobs.raise, "seen").catch(() => {});
        for (const handle of handles) yield* handle;
      }
      async function sampleAt(jobsRun) {
        while (count() < jobsRun) await blockOn(round);
        const workers = await Promise.all([0, 1].map((worker) => pool.spawnWith({ worker }, jobs.liveHeap)));
        return { heaps: [jobs.liveHeap(), ...workers], rss: rss() };
      }
      return [await sampleAt(1e6), await sampleAt(5e6)];`);
    // One byte for each job would make 4 MB.
    for (const thread of [0, 1, 2]) assert.ok(end.heaps[thread] - warm.heaps[thread] < MB, JSON.stringify([warm, end]));
    // The young generations of three threads may still be growing to their full size.
    assert.ok(end.rss - warm.rss < 100 * MB, JSON.stringify([warm, end]));
  },
  TIMEOUT_MS,
);

test.run();
