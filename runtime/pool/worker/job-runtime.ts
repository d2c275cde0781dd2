import { environment } from "#host";
import type { Runtime } from "../../../src/task/runtime.js";
import type { Task } from "../../../src/task/task.js";
import type { Timeline } from "../../../src/time/deadline.js";
import type { Scheduler } from "../../executor/scheduler.js";
import type { PoolWorker } from "./worker.js";

/** The runtime handle of a job's task, and of all that this spawns. A worker's cleanup, which has no slot, has a bare one. */
export class JobRuntime implements Runtime {
  /** Its own, which the forks that stay on this worker share, so that an `enterWith` reaches no other job. */
  readonly asyncContext = environment.captureAsyncContext();
  task: Task | undefined = undefined;
  /** Set with the task. */
  scheduler!: Scheduler;
  timeline!: Timeline;

  constructor(readonly context: PoolWorker) {}

  enqueue(key: number): void {
    this.scheduler.enqueue(key);
  }

  /** Whether its owner has asked for it to be dropped. Ask only before it is over. */
  get aborted(): boolean {
    return false;
  }
}
