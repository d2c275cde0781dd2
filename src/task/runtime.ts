import type { Waker } from "../future/poll.js";
import type { Timeline } from "../time/deadline.js";
import type { AsyncContext } from "./async-context.js";
import type { Ending } from "./handle.js";
import type { Observer } from "./observer.js";
import type { Task } from "./task.js";

/** What a task needs from the executor that runs it. */
export interface TaskScheduler {
  /** Who listens to its tasks, while anybody does. */
  readonly observers: ReadonlySet<Observer> | undefined;
  /** Throws if it has been shut down, so that users may spawn nothing more. Says whether a new task would run. */
  checkOpen(): boolean;
  /** Lists a new task, and gives it a key and an id. */
  admit(task: Task): void;
  idAt(key: number): number;
  enqueueSpecial(key: number, level: number, deadline: number | undefined): void;
  /** In a game. */
  readonly nextRun?: Deferrals;
  /** Calls `dropFuture` by the next tick at the latest. */
  scheduleDrop(task: Task): void;
  /** Takes it off the list, and returns its id. */
  retire(task: Task, ending: Ending): number;
  /** At the end of the tick, reports the task's failure unless somebody has seen it. */
  checkFailure(task: Task): void;
  report(error: unknown, task: Task): void;
  captureAsyncContext(): AsyncContext | undefined;
}

/** The tasks whose keys the next run of a game's phase will queue. */
export interface Deferrals {
  /** How many runs there have been. */
  readonly runs: number;
  /** If it has yet to queue the task, it calls `undefer`, and will wake the task instead. */
  recall(task: Task): void;
  /** Gives `branch` the place that `task` has had for it, unless its wait has ended. */
  reclaim(place: number, task: Task, branch: Waker): void;
}

/** Where a task lives. What it spawns lives there too. */
export interface Runtime {
  readonly scheduler: TaskScheduler;
  readonly timeline: Timeline;
  /** Queues a task of normal priority with no deadline. It is not the scheduler's, which saves each wake a step. */
  enqueue(key: number): void;
}

/** A branch whose wake at the next run of a game's phase can be saved. */
export interface Deferrable {
  /**
   * Marks its task as deferred and gives the task's key, if that is a task of `runtime` whose wake would only queue the
   * key. The key is to stand at `place` until the run after `run`.
   */
  $defer(runtime: Runtime, run: number, place: number): number | undefined;
}
