// Piscina.
import { Piscina } from "piscina";
import type { Runtime } from "../harness/runtime.js";
import { timeImport } from "../support/import-time.js";
import { start } from "../support/piscina-pool.js";
import { pipelinedWorkloads } from "../support/pools.js";

/** The version of Piscina. */
export const version: string = Piscina.version;

/** The workloads on Piscina. */
export const runtime: Runtime = { ...pipelinedWorkloads("piscina", start), import: timeImport("piscina", "Piscina") };
