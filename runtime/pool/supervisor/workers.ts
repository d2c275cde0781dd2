import type { EventCountListener } from "../../../src/shared/wake/listener.js";
import type { WorkerCrashedError } from "../errors.js";

/**
 * What a pool needs of whoever runs its workers: a `Supervisor` of threads, or a `LocalWorker`. Threads count from 1.
 */
export interface Workers {
  /** The pool keeps it active while jobs are pending. */
  readonly listener: EventCountListener;
  /** How many threads run now. */
  readonly threadCount: number;
  readonly deaths: number;
  /** Resolves once every worker is ready. */
  start(): Promise<void>;
  /** Thread 0 has its jobs, which come from `exportSets`. `cleanup` is the one that a worker runs before it quits. */
  announce(exportSets: object[], cleanup: number | undefined): void;
  /** Whether there is a worker at `thread` that is meant to go on, and whether it has loaded the jobs. */
  stateAt(thread: number): "starting" | "ready" | "gone";
  /** Why a job for `thread`, or with 0 for any, could never start. */
  lossAt(thread: number): WorkerCrashedError | undefined;
  /** A job has been queued for `thread`, or with 0 for any. */
  onSubmit(thread: number): void;
  /** Ends every worker: at once, or if `gently` after its cleanup. A later call can only hasten that. */
  stop(gently: boolean): Promise<void>;
}
