import { environment } from "#host";
import type { Pollable } from "../../../src/future/poll.js";
import type { Owner } from "../../../src/task/handle.js";
import type { Runtime, TaskScheduler } from "../../../src/task/runtime.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Task } from "../../../src/task/task.js";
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

  /** Makes the task of this job, or of a fork of it that has stayed on the worker. The task is not queued. */
  newTask(call: Pollable<unknown>, level: number, job: Owner): Task {
    const task = new Task(this, call).start(level === NORMAL ? undefined : { priority: PRIORITIES[level] }, false, job);
    task.asyncContext = this.asyncContext;
    return task;
  }

  /** Whether its owner has asked for it to be dropped. Ask only before it is over. */
  get aborted(): boolean {
    return false;
  }
}
