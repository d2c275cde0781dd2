// Tinypool.
import type { Runtime } from "../harness/runtime.js";
import { pipelinedWorkloads } from "../support/pools.js";
import { start } from "../support/tinypool-pool.js";

/** The workloads on Tinypool. */
export const runtime: Runtime = pipelinedWorkloads("tinypool", start);
