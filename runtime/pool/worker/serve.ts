import { show } from "../../../src/util/checks.js";
import { WORKER_LIBRARY } from "./library.js";
import { serveWith } from "./start.js";

/** Runs the pool's jobs in this worker. Call it in the file that `createWorker` starts, with the same `jobs`. */
export function serve(jobs: object): void {
  if (typeof jobs !== "object" || jobs === null) {
    throw new TypeError(`serve takes the jobs, as from import * as jobs from "./jobs.js", not ${show(jobs)}.`);
  }
  serveWith(
    async () => [jobs],
    () => WORKER_LIBRARY,
  );
}
