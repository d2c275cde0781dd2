import { threads } from "#threads";
import { LONGEST_TIMEOUT_MS } from "../../../src/time/clock.js";
import { show } from "../../../src/util/checks.js";
import { JobRegistry } from "../job-registry.js";
import { BUILT_IN_JOBS } from "../parallel/built-ins.js";
import { packError } from "../transport/values.js";
import { thisThread } from "./this-thread.js";
import { PoolWorker, type WorkerInit } from "./worker.js";

/** Makes this thread a pool worker. `loadJobs` gets the URL of the jobs module, if the pool was given one. */
export function serveWith(loadJobs: (module: string | undefined) => Promise<object[]>): void {
  if (thisThread.stage !== undefined) throw new Error("serve() has been called in this worker already. Call it once.");
  threads.onFirstMessage(async (message) => {
    const init = message as WorkerInit;
    const worker = new PoolWorker(init);
    thisThread.worker = worker;
    // Not host.keepAlive, which a pool that a job starts would switch off whenever it is idle.
    setInterval(() => {}, LONGEST_TIMEOUT_MS);
    try {
      const exportSets = await loadJobs(init.module);
      worker.open(new JobRegistry([...exportSets, BUILT_IN_JOBS], init.module, await worker.names));
      thisThread.stage = "open";
    } catch (error) {
      worker.ports.send(0, "dying", { packet: packError(error) });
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
