// Tinypool at its fastest: worker threads that stay and are not isolated, with Atomics on.
import { Tinypool } from "tinypool";
import type { Runtime } from "../harness/runtime.js";
import { pipelinedWorkloads } from "../support/pools.js";

const mover = { filename: new URL("../support/tinypool-jobs.js", import.meta.url).href, name: "default" };

/** The workloads on Tinypool. */
export const runtime: Runtime = pipelinedWorkloads((concurrentTasksPerWorker) => (workers) => {
  const pool = new Tinypool({
    filename: new URL("../support/jobs.js", import.meta.url).href,
    name: "increment",
    runtime: "worker_threads",
    minThreads: workers,
    maxThreads: workers,
    isolateWorkers: false,
    useAtomics: true,
    concurrentTasksPerWorker,
  });
  return {
    increment: (value) => pool.run(value),
    nextOrder: (previous) => pool.run(previous, { name: "nextOrder" }),
    afterLast: (words) => pool.run(words, { name: "afterLast" }),
    // Tinypool derives the list's type from the global MessagePort, and finds none in that of the DOM.
    bumpLast: (buffer) => pool.run(buffer, { ...mover, transferList: [buffer] as never }),
    readClock: () => pool.run(undefined, { name: "readClock" }),
    close: () => pool.destroy(),
  };
});
