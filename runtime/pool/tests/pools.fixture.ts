// How the tests start pools, and steer jobs to where they want them.
import type { JoinHandle } from "rouse";
import { Pool, type PoolOptions, type WorkerStats } from "rouse/pool";
import { arrivals, newGate, open, until } from "./gate.fixture.js";
import { block, type Forkable, relay } from "./jobs.fixture.js";

/** The module of the jobs. */
export const module = new URL("./jobs.fixture.js", import.meta.url);

/** Starts a pool on those jobs. */
export const start = (workers: number, options?: PoolOptions): Promise<Pool> =>
  Pool.start({ module, workers, ...options });

/** The module of the jobs that a service might have. */
export const serviceModule = new URL("./service-jobs.fixture.js", import.meta.url);

/** Starts a pool on those. */
export const startService = (workers: number, options?: PoolOptions): Promise<Pool> =>
  start(workers, { module: serviceModule, ...options });

/** One figure, summed over the workers. */
export function total(pool: Pool, figure: keyof WorkerStats): number {
  return pool.stats().workers.reduce((sum, worker) => sum + worker[figure], 0);
}

/** Blocks every worker. The returned function frees them. */
export async function occupy(pool: Pool): Promise<() => Promise<unknown>> {
  const gate = newGate();
  const jobs = pool.stats().workers.map((_, worker) => pool.spawnWith({ worker }, block, gate));
  await until(() => arrivals(gate) === jobs.length);
  return () => {
    open(gate);
    return Promise.all(jobs);
  };
}

/** Has worker 0 fork a job, and keeps it blocked until another has stolen that. Returns the parent. */
export async function forkStolen(
  pool: Pool,
  name: Forkable,
  ...args: unknown[]
): Promise<{ parent: JoinHandle<unknown> }> {
  const gate = newGate();
  const steals = total(pool, "steals");
  const parent = pool.spawnWith({ worker: 0 }, relay, gate, name, args);
  parent.catch(() => {});
  await until(() => total(pool, "steals") > steals || parent.state !== "running");
  open(gate);
  return { parent };
}

/** The result of a fork that another worker steals. */
export async function stolen(pool: Pool, name: Forkable, ...args: unknown[]): Promise<unknown> {
  return (await forkStolen(pool, name, ...args)).parent;
}

/** The result of a fork, which on a pool of one worker stays where it was forked. */
export async function unstolen(pool: Pool, name: Forkable, ...args: unknown[]): Promise<unknown> {
  const gate = newGate();
  open(gate);
  return pool.spawn(relay, gate, name, args);
}
