// How `debug` and the tracer hear of what an executor does. A task that nobody observes pays nothing: its future is
// not wrapped, and its wakes and its end take their usual short ways.

import { type Wait, waitOf, waitsOn } from "../future/describe.js";
import type { Context, Poll, Pollable } from "../future/poll.js";
import type { Task } from "./task.js";

/** Listens to the tasks of one executor. */
export interface Observer {
  spawned?(task: Task): void;
  /** It has been queued. */
  woken?(task: Task): void;
  pollBegan?(task: Task): void;
  pollEnded?(task: Task): void;
  /** It is about to settle, as having `completed` or not. */
  settling?(task: Task, completed: boolean): void;
  /** Nothing can wake it, and it or its owner is about to be failed for that. */
  deadlocked?(task: Task): void;
  /** A run of ticks begins. */
  resumed?(): void;
  /** A run of ticks has ended. */
  drained?(): void;
  /** The run that has just ended was that of a game's phase, and was cut off at `maxTicks`. */
  ranOutOfTicks?(): void;
  /** The executor has nothing to do, and waits. */
  parked?(): void;
}

/** A task's future, with each poll announced. */
export class ObservedFuture<R> implements Pollable<R> {
  constructor(
    readonly inner: Pollable<R>,
    private readonly task: Task,
    private readonly observers: ReadonlySet<Observer>,
  ) {}

  poll(ctx: Context): Poll<R> {
    for (const observer of this.observers) observer.pollBegan?.(this.task);
    try {
      return this.inner.poll(ctx);
    } finally {
      for (const observer of this.observers) observer.pollEnded?.(this.task);
    }
  }

  drop(): void {
    this.inner.drop?.();
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}
