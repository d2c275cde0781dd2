import { threads } from "#threads";
import { show } from "../../../src/util/checks.js";
import { LONGEST_TIMEOUT_MS } from "../../host/host.js";
import { Catalog } from "../job-registry.js";
import { BUILT_IN_JOBS } from "../parallel/built-ins.js";
import { packError } from "../transport/values.js";
import { serving, setServing } from "./this-thread.js";
import { type Briefing, here, PoolWorker } from "./worker.js";

/** Makes this thread a pool worker. `loadJobs` gets the URL of the jobs module, if the pool was given one. */
export function serveWith(loadJobs: (module: string | undefined) => Promise<object[]>): void {
  if (serving() !== undefined) throw new Error("serve() has been called in this worker already. Call it once.");
  threads.onFirstMessage(async (message) => {
    const briefing = message as Briefing;
    const worker = new PoolWorker(briefing);
    here.worker = worker;
    // Not host.keepAlive, which a pool that a job starts would switch off whenever it is idle.
    setInterval(() => {}, LONGEST_TIMEOUT_MS);
    try {
      const exportSets = await loadJobs(briefing.module);
      worker.open(new Catalog([...exportSets, BUILT_IN_JOBS], briefing.module, await worker.names));
      setServing("open");
    } catch (error) {
      worker.mesh.send(0, "dying", { packet: packError(error) });
    }
  });
  setServing("loading");
}

/** Runs the pool's jobs in this worker. Call it in the file that `createWorker` starts, with the same `jobs`. */
export function serve(jobs: object): void {
  if (typeof jobs !== "object" || jobs === null) {
    throw new TypeError(`serve takes the jobs, as from import * as jobs from "./jobs.js", not ${show(jobs)}.`);
  }
  serveWith(async () => [jobs]);
}
