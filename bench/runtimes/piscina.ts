// Piscina, as its documentation advises for speed: threads that stay, its FixedQueue, Atomics on, no timing records.

import { FixedQueue, Piscina } from "piscina";
import type { Runtime } from "../harness/runtime.js";
import { timeImport } from "../support/import-time.js";
import { pipelinedWorkloads } from "../support/pools.js";

const mover = { filename: new URL("../support/piscina-jobs.js", import.meta.url).href, name: "default" };

/** The version of Piscina. */
export const version: string = Piscina.version;

const pools = pipelinedWorkloads((concurrentTasksPerWorker) => (workers) => {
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
  return {
    increment: (value) => pool.run(value),
    nextOrder: (previous) => pool.run(previous, { name: "nextOrder" }),
    afterLast: (words) => pool.run(words, { name: "afterLast" }),
    bumpLast: (buffer) => pool.run(buffer, { ...mover, transferList: [buffer] }),
    readClock: () => pool.run(undefined, { name: "readClock" }),
    close: () => pool.destroy(),
  };
});

/** The workloads on Piscina. */
export const runtime: Runtime = { ...pools, import: timeImport("piscina", "Piscina") };
