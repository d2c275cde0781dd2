// Piscina, as its documentation advises for speed: threads that stay, its FixedQueue, Atomics on, no timing records.
import { FixedQueue, Piscina } from "piscina";
import type { JobPool } from "./pools.js";

const mover = { filename: new URL("./piscina-jobs.js", import.meta.url).href, name: "default" };

/** Starts a pool with this many jobs in flight per worker. */
export function start(workers: number, concurrentTasksPerWorker = 1): JobPool {
  const pool = new Piscina({
    filename: new URL("./jobs.js", import.meta.url).href,
    name: "increment",
    minThreads: workers,
    maxThreads: workers,
    idleTimeout: Number.POSITIVE_INFINITY,
    taskQueue: new FixedQueue(),
    atomics: "sync",
    recordTiming: false,
    concurrentTasksPerWorker,
  });
  return {
    sender: (name) => (value) => (name === "increment" ? pool.run(value) : pool.run(value, { name })),
    bumpLast: (buffer) => pool.run(buffer, { ...mover, transferList: [buffer] }),
    close: () => pool.destroy(),
  };
}
