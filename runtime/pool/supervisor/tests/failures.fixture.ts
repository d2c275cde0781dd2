// How the tests of aborts, deaths and shutdown start their pools.
import { Worker } from "node:worker_threads";
import { Pool, type PoolOptions } from "rouse/pool";
import { arrivals, type Gate, newGate, open, until } from "../../tests/gate.fixture.js";
import * as jobs from "./failure-jobs.fixture.js";

/** The module of the jobs. */
export const module = new URL("./failure-jobs.fixture.js", import.meta.url);

/** Starts a pool on those jobs, and collects what it reports. */
export async function start(workers: number, options?: PoolOptions): Promise<{ pool: Pool; reported: any[] }> {
  const reported: unknown[] = [];
  return {
    pool: await Pool.start({ module, workers, onError: (error) => reported.push(error), ...options }),
    reported,
  };
}

/**
 * Starts a pool whose workers the test can reach. `prelude` gives the code that the nth worker runs before it serves,
 * in which `workerData` is the returned gate.
 */
export async function startOwn(workers: number, prelude = (_nth: number) => "", options?: PoolOptions) {
  const threads: Worker[] = [];
  const gate = newGate();
  const imports = JSON.stringify([import.meta.resolve("rouse/pool"), module]);
  const createWorker = (): Worker => {
    const source = `Promise.all(${imports}.map((url) => import(url))).then(async ([{ serve }, jobs]) => {
      const { parentPort, workerData } = require("node:worker_threads");
      ${prelude(threads.length)};
      serve(jobs);
    })`;
    threads.push(new Worker(source, { eval: true, workerData: gate }));
    return threads[threads.length - 1];
  };
  return { ...(await start(workers, { module: undefined, jobs, createWorker, ...options })), threads, gate };
}

/** Waits until a job has arrived at `gate`. */
export const arrival = (gate: Gate): Promise<void> => until(() => arrivals(gate) > 0);

/** Blocks one worker. The returned function frees it. */
export async function occupy(pool: Pool, worker: number): Promise<() => Promise<void>> {
  const gate = newGate();
  const job = pool.spawnWith({ worker }, jobs.block, gate);
  await arrival(gate);
  return async () => {
    open(gate);
    await job;
  };
}

/** Waits for `condition` with neither a tick nor a turn of the event loop. */
export function blockUntil(condition: () => boolean): void {
  const deadline = performance.now() + 20_000;
  for (const word = newGate(); !condition(); Atomics.wait(word, 0, 0, 1)) {
    if (performance.now() > deadline) throw new Error(`Still false: ${condition}`);
  }
}
