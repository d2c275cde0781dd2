// How `debug` and the tracer hear of what an executor does. A task that nobody observes pays nothing: its future is
// not wrapped, and its wakes and its end take their usual short ways.

import { type Wait, waitOf, waitsOn } from "../../src/future/describe.js";
import type { Context, Poll, Pollable } from "../../src/future/poll.js";

/** Listens to the tasks, of type `T`, of one executor. */
export interface Observer<T> {
  spawned?(task: T): void;
  /** It has been queued. */
  woken?(task: T): void;
  pollBegan?(task: T): void;
  pollEnded?(task: T): void;
  /** It is about to settle, as having `completed` or not. */
  settling?(task: T, completed: boolean): void;
  /** Nothing can wake it, and it or its owner is about to be failed for that. */
  deadlocked?(task: T): void;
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
export class ObservedFuture<T, R> implements Pollable<R> {
  constructor(
    readonly inner: Pollable<R>,
    private readonly task: T,
    private readonly observers: ReadonlySet<Observer<T>>,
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
