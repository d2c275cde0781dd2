// workerpool with threads that stay, and a worker script, so that no function is sent as text.
import { fileURLToPath } from "node:url";
import workerpool from "workerpool";
import type { JobPool } from "./pools.js";

/** Starts a pool. It always has one job in flight per worker. */
export function start(workers: number): JobPool {
  const file = fileURLToPath(new URL("./workerpool-jobs.js", import.meta.url));
  const pool = workerpool.pool(file, { workerType: "thread", minWorkers: workers, maxWorkers: workers });
  return {
    sender: (name) => (value) => pool.exec(name, [value]) as PromiseLike<never>,
    bumpLast: (buffer) => pool.exec("bumpLast", [buffer], { transfer: [buffer] }) as PromiseLike<never>,
    close: async () => pool.terminate(),
  };
}
