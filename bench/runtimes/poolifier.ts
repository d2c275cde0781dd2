// Poolifier.
import type { Runtime } from "../harness/runtime.js";
import { start } from "../support/poolifier-pool.js";
import { pipelinedWorkloads } from "../support/pools.js";

const { "transfer-jobs": _, ...workloads } = pipelinedWorkloads("poolifier", start, Number.POSITIVE_INFINITY);

/** The workloads on Poolifier, which cannot transfer a result. */
export const runtime: Runtime = workloads;
