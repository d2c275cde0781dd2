// Rouse's pool, as the manual teaches it.
import { Pool } from "rouse/pool";
import type { JobPool } from "./pools.js";
import * as jobsModule from "./rouse-jobs.js";

const jobs = { ...jobsModule };

/** Starts a pool on the benchmarks' jobs. */
export function startPool(workers: number): Promise<Pool> {
  return Pool.start({ module: new URL("./rouse-jobs.js", import.meta.url), workers });
}

/** Starts one for the workloads that every pool runs. */
export async function start(workers: number): Promise<JobPool> {
  const pool = await startPool(workers);
  return {
    sender(name) {
      const job = jobs[name] as (value: unknown) => never;
      return (value) => pool.spawn(job, value);
    },
    bumpLast: (buffer) => pool.spawnWith({ transfer: [buffer] }, jobs.bumpAndReturn, buffer),
    close: () => pool.close(),
  };
}
