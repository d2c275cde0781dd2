import { threads } from "#threads";
import { LONGEST_TIMEOUT_MS } from "../../../src/time/clock.js";
import { describeJobs } from "../job-registry.js";
import { SharedState } from "../shared/shared-state.js";
import type { JobFunction } from "../types.js";
import type { LoadLibrary } from "./library.js";
import { thisThread } from "./this-thread.js";
import { PoolWorker, type WorkerInit } from "./worker.js";

/** Ties the worker's life and output to those of this thread. */
function bindToThread(worker: PoolWorker): void {
  const { ports, codec } = worker;
  thisThread.worker = worker;
  // Not host.keepAlive, which a pool that a job starts would switch off whenever it is idle.
  setInterval(() => {}, LONGEST_TIMEOUT_MS);
  worker.onQuit = () => threads.exit();
  worker.flushPrinted = threads.watchOutput({
    printed: (printed) => ports.send(0, "printed", printed),
    writing: (pending) => ports.send(0, "writing", { pending }),
  });
  threads.onDying((cause) => {
    // Or its owner might send the job's arguments before it hears of this death.
    worker.dispatcher.handBack();
    worker.flushPrinted();
    ports.send(0, "dying", { packet: codec.packError(cause) });
  });
}

/** The jobs of the library, which load it when they are called. */
function builtInJobs(library: LoadLibrary): Record<keyof ReturnType<LoadLibrary>["BUILT_IN_JOBS"], JobFunction> {
  const job =
    (name: keyof ReturnType<typeof builtInJobs>): JobFunction =>
    (...args) =>
      (library().BUILT_IN_JOBS[name] as JobFunction)(...args);
  return {
    "pool.forRange": job("pool.forRange"),
    "pool.map": job("pool.map"),
    "pool.mapReduce": job("pool.mapReduce"),
    "pool.stream": job("pool.stream"),
  };
}

/** Makes this thread a pool worker. `loadJobs` gets the URL of the jobs module, if the pool was given one. */
export function serveWith(loadJobs: (module: string | undefined) => Promise<object[]>, library: LoadLibrary): void {
  if (thisThread.stage !== undefined) throw new Error("serve() has been called in this worker already. Call it once.");
  threads.onFirstMessage(async (message) => {
    const init = message as WorkerInit;
    const worker = new PoolWorker(new SharedState(init.memory), init, library);
    const { ports, codec } = worker;
    const names = new Promise<string[]>((resolve) => ports.on("names", ({ names }) => resolve(names)));
    bindToThread(worker);
    worker.connect(init.peers);
    try {
      const exportSets = [...(await loadJobs(init.module)), builtInJobs(library)];
      if (init.byName) ports.send(0, "jobs", { jobs: describeJobs(exportSets) });
      worker.loadJobs(exportSets, init.module, await names);
      // A generator or an async function is sure to need it, and its first call should not wait for that.
      if (worker.registry.functions.some((fn) => Symbol.toStringTag in fn)) library();
      thisThread.stage = "open";
      worker.open();
    } catch (error) {
      ports.send(0, "dying", { packet: codec.packError(error) });
    }
  });
  thisThread.stage = "loading";
}

/** Makes this thread a worker of a pool that was given a `module`. */
export function serveModule(library: LoadLibrary): void {
  serveWith((module) => threads.load(module as string), library);
}
