// Piscina, as its documentation advises for speed: threads that stay, its FixedQueue, Atomics on, no timing records.
import { FixedQueue, Piscina } from "piscina";
import type { Runtime, Setup } from "../runtime.js";

function onPool(concurrentTasksPerWorker: number, body: (pool: Piscina, size: number) => Promise<number>): Setup {
  return ({ size, workers }) => {
    const pool = new Piscina({
      filename: new URL("../support/jobs.js", import.meta.url).href,
      name: "increment",
      minThreads: workers,
      maxThreads: workers,
      idleTimeout: Number.POSITIVE_INFINITY,
      taskQueue: new FixedQueue(),
      atomics: "sync",
      recordTiming: false,
      concurrentTasksPerWorker,
    });
    return { run: () => body(pool, size), close: () => pool.destroy() };
  };
}

async function allAtOnce(pool: Piscina, size: number): Promise<number> {
  const results: Promise<number>[] = [];
  for (let i = 0; i < size; i++) results.push(pool.run(i));
  return (await Promise.all(results)).reduce((sum, value) => sum + value, 0);
}

async function oneByOne(pool: Piscina, size: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += await pool.run(i);
  return sum;
}

/** The workloads on Piscina. */
export const runtime: Runtime = {
  // With several jobs in flight, a worker need not wait for the main thread between two of them.
  "tiny-jobs": {
    "1 in flight per worker": onPool(1, allAtOnce),
    "16 in flight per worker": onPool(16, allAtOnce),
    "256 in flight per worker": onPool(256, allAtOnce),
  },
  "round-trip": onPool(1, oneByOne),
};
