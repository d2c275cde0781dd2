import { current, otherCopyError } from "../../src/future/current.js";
import type { Root } from "../../src/future/own.js";
import type { Pollable } from "../../src/future/poll.js";
import type { AsyncContext } from "../../src/task/async-context.js";
import type { Ending } from "../../src/task/handle.js";
import type { Runtime, TaskScheduler } from "../../src/task/runtime.js";
import type { SpawnOptions } from "../../src/task/spawn-options.js";
import { Task } from "../../src/task/task.js";
import { Scheduler } from "../executor/scheduler.js";
import type { GroupClock } from "./clocks.js";
import type { GameState } from "./game-state.js";
import type { NextRun } from "./next-run.js";
import type { Phase } from "./phase.js";

/** What a group scheduler needs from its group. */
export interface Membership {
  clockIn(phase: Phase): GroupClock;
  readonly cancelled: boolean;
  /** How many holds of its scripts have ended. A script that pauses its own group begins its wait during the hold. */
  readonly pauses: number;
  enter(task: Task): void;
  leave(task: Task): void;
}

/** The runtime handle of the tasks of one group in one phase. It stands between them and the game's scheduler. */
export class GroupScheduler implements Runtime, TaskScheduler {
  readonly scheduler = this;
  readonly nextRun: NextRun;
  readonly timeline: GroupClock;
  private readonly inner: Scheduler;

  constructor(
    readonly state: GameState,
    readonly group: Membership,
    readonly phase: Phase,
  ) {
    this.nextRun = phase.nextRun;
    this.timeline = group.clockIn(phase);
    this.inner = state.scheduler;
  }

  /** The length of a step of its fixed phase, in its group's time. */
  get stepMs(): number {
    const { rate } = this.timeline;
    return rate === 1 ? (this.phase.fixedMs as number) : (this.phase.fixedMs as number) * rate;
  }

  get observers(): TaskScheduler["observers"] {
    return this.inner.observers;
  }

  checkOpen(): boolean {
    if (this.inner.closed) throw new Error("spawn: this game has been shut down. Make a new GameLoop.");
    return !this.group.cancelled;
  }

  spawn<T>(future: Root<T>, options?: SpawnOptions, isGenerator?: boolean): Task<T> {
    return new Task(this, future).start(options, isGenerator);
  }

  admit(task: Task): void {
    this.group.enter(task);
    this.inner.admit(task);
  }

  idAt(key: number): number {
    return this.inner.idAt(key);
  }

  enqueue(key: number): void {
    this.phase.queue.push(key);
  }

  enqueueSpecial(key: number, level: number, deadline: number | undefined): void {
    this.phase.queue.pushSpecial(key, level, deadline);
  }

  scheduleDrop(task: Task): void {
    this.inner.scheduleDrop(task);
  }

  retire(task: Task, ending: Ending): number {
    this.group.leave(task);
    return this.inner.retire(task, ending);
  }

  checkFailure(task: Task): void {
    this.inner.checkFailure(task);
  }

  captureAsyncContext(): AsyncContext | undefined {
    return this.inner.captureAsyncContext();
  }

  report(error: unknown, task: Task): void {
    this.inner.report(error, task);
  }
}

/**
 * The group scheduler of the task that is being polled, or in a test that has no game a new source of frames. `who` names
 * the caller in the error for any other task.
 */
export function currentFrames(who: string): GroupScheduler | Pollable<number> {
  const runtime = current.task?.runtime;
  if (runtime?.constructor === GroupScheduler) return runtime as GroupScheduler;
  if (runtime instanceof Scheduler && runtime.makeFrames !== undefined) return runtime.makeFrames();
  throw otherCopyError() ?? new Error(`${who} only works in a script of a GameLoop. Start the task with game.spawn.`);
}
