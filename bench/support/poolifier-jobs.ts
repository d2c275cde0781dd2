// What Poolifier's workers load.
import { ThreadWorker } from "poolifier";
import * as jobs from "./jobs.js";

new ThreadWorker({ ...jobs } as never);
