// The two thirds of a worker's code that a job which takes plain data and returns at once does not need. Where Node can
// load a module without a turn of the event loop, a worker goes without this until its first use.

import { takeSpawnSite } from "../../diagnostics/debug/switch.js";
import { answerDump, answerRecord } from "../inspect/worker-side.js";
import { BUILT_IN_JOBS } from "../parallel/built-ins.js";
import { CLASSES } from "../transport/classes.js";
import { WorkerExecutor } from "./executor.js";

/** All that the rest of a worker uses of it. */
export const WORKER_LIBRARY = { WorkerExecutor, BUILT_IN_JOBS, CLASSES, answerDump, answerRecord, takeSpawnSite };

/** Gives it, and loads it if need be. */
export type LoadLibrary = () => typeof WORKER_LIBRARY;
