import { threads } from "#threads";
import { LONGEST_TIMEOUT_MS } from "../../../src/time/clock.js";
import { show } from "../../../src/util/checks.js";
import { describeJobs } from "../job-registry.js";
import { BUILT_IN_JOBS } from "../parallel/built-ins.js";
import { SharedState } from "../shared/shared-state.js";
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

/** Makes this thread a pool worker. `loadJobs` gets the URL of the jobs module, if the pool was given one. */
export function serveWith(loadJobs: (module: string | undefined) => Promise<object[]>): void {
  if (thisThread.stage !== undefined) throw new Error("serve() has been called in this worker already. Call it once.");
  threads.onFirstMessage(async (message) => {
    const init = message as WorkerInit;
    const worker = new PoolWorker(new SharedState(init.memory), init);
    const { ports, codec } = worker;
    const names = new Promise<string[]>((resolve) => ports.on("names", ({ names }) => resolve(names)));
    bindToThread(worker);
    worker.connect(init.peers);
    try {
      const exportSets = [...(await loadJobs(init.module)), BUILT_IN_JOBS];
      if (init.byName) ports.send(0, "jobs", { jobs: describeJobs(exportSets) });
      worker.loadJobs(exportSets, init.module, await names);
      worker.open();
      thisThread.stage = "open";
    } catch (error) {
      ports.send(0, "dying", { packet: codec.packError(error) });
    }
  });
  thisThread.stage = "loading";
}

/** Runs the pool's jobs in this worker. Call it in the file that `createWorker` starts, with the same `jobs`. */
export function serve(jobs: object): void {
  if (typeof jobs !== "object" || jobs === null) {
    throw new TypeError(`serve takes the jobs, as from import * as jobs from "./jobs.js", not ${show(jobs)}.`);
  }
  serveWith(async () => [jobs]);
}
