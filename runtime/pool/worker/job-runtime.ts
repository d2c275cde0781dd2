import { environment } from "#host";
import type { Runtime, TaskScheduler } from "../../../src/task/runtime.js";
import type { Task } from "../../../src/task/task.js";
import type { Timeline } from "../../../src/time/deadline.js";
import type { PoolWorker } from "./worker.js";

/** The runtime handle of a job's task, and of all that this spawns. A worker's cleanup, which has no slot, has a bare one. */
export class JobRuntime implements Runtime {
  readonly scheduler: TaskScheduler;
  readonly timeline: Timeline;
  /** Its own, which the forks that stay on this worker share, so that an `enterWith` reaches no other job. */
  readonly asyncContext = environment.captureAsyncContext();
  task: Task | undefined = undefined;

  constructor(
    readonly context: PoolWorker,
    private readonly outer: Runtime,
  ) {
    this.scheduler = outer.scheduler;
    this.timeline = outer.timeline;
  }

  enqueue(key: number): void {
    this.outer.enqueue(key);
  }

  /** Whether its owner has asked for it to be dropped. Ask only before it is over. */
  get aborted(): boolean {
    return false;
  }
}
