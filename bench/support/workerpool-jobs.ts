// What workerpool's workers load.
import workerpool from "workerpool";
import * as jobs from "./jobs.js";

workerpool.worker({
  ...jobs,
  bumpLast: (buffer: ArrayBuffer) => new workerpool.Transfer(jobs.bumpLast(buffer), [buffer]),
});
