// workerpool.
import type { Runtime } from "../harness/runtime.js";
import { poolWorkloads } from "../support/pools.js";
import { start } from "../support/workerpool-pool.js";

/** The workloads on workerpool. */
export const runtime: Runtime = poolWorkloads("workerpool", start);
