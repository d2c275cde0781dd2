import type { TaskInfo } from "../../executor/dump.js";

/** A live task of a worker. Ids are that worker's own. */
export interface PoolTaskInfo extends TaskInfo {
  /** The worker that its `owner` is on: another one, for a fork that was stolen. */
  ownerWorker: number | undefined;
}

/** One worker, as `pool.dump` shows it. */
export interface WorkerDump {
  /**
   * If it did not answer: `"stuck"` in a poll or other synchronous code, `"starting"` in the place of one that died, or
   * `"gone"` for good.
   */
  state: "live" | "stuck" | "starting" | "gone";
  /** Empty unless it is live. */
  tasks: PoolTaskInfo[];
  /** The jobs that it has taken from other threads and not finished. These are known without its help. */
  jobs: string[];
}

/** What a pool is doing. */
export interface PoolDump {
  workers: WorkerDump[];
  /** Jobs that were spawned and that no worker has taken. Forks are not counted. */
  queued: number;
}
