// Poolifier's pool of a fixed number of threads, with no events.
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { FixedThreadPool } from "poolifier";
import type { JobPool } from "./pools.js";

/** Starts a pool with this many jobs in flight per worker. Its default is no limit, which needs no queue. */
export function start(workers: number, concurrency = Number.POSITIVE_INFINITY): JobPool {
  const queue = Number.isFinite(concurrency) && { enableTasksQueue: true, tasksQueueOptions: { concurrency } };
  const file = fileURLToPath(new URL("./poolifier-jobs.js", import.meta.url));
  const pool = new FixedThreadPool<unknown, never>(workers, file, { enableEvents: false, ...queue });
  return {
    sender: (name) => (value) => pool.execute(value, name),
    // Its workers do not keep the process alive until they have exited, so a timer does.
    close: () => Promise.race([pool.destroy(), pause(1000)]),
  };
}
