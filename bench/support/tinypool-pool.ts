// Tinypool at its fastest: worker threads that stay and are not isolated, with Atomics on.
import { Tinypool } from "tinypool";
import type { JobPool } from "./pools.js";

const mover = { filename: new URL("./tinypool-jobs.js", import.meta.url).href, name: "default" };

/** Starts a pool with this many jobs in flight per worker. */
export function start(workers: number, concurrentTasksPerWorker = 1): JobPool {
  const pool = new Tinypool({
    filename: new URL("./jobs.js", import.meta.url).href,
    name: "increment",
    runtime: "worker_threads",
    minThreads: workers,
    maxThreads: workers,
    isolateWorkers: false,
    useAtomics: true,
    concurrentTasksPerWorker,
  });
  return {
    sender: (name) => (value) => (name === "increment" ? pool.run(value) : pool.run(value, { name })),
    // Tinypool derives the list's type from the global MessagePort, and finds none in that of the DOM.
    bumpLast: (buffer) => pool.run(buffer, { ...mover, transferList: [buffer] as never }),
    close: () => pool.destroy(),
  };
}
