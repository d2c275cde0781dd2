// Node's async context is what `AsyncLocalStorage` reads. The engine carries it along promises and callbacks, but a
// task is polled from its executor's loop, so the task keeps a context and the executor enters it.

import { current, dropSafely, nest } from "../future/current.js";
import { type Wait, waitOf, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import type { Context, Poll, Pollable } from "../future/poll.js";

/** An async context that has been captured. In Node it is an `AsyncResource`, and a browser has none. */
export interface AsyncContext {
  runInAsyncScope<This, Args extends unknown[], R>(fn: (this: This, ...args: Args) => R, self: This, ...args: Args): R;
}

/** Calls `action` in `context`, if there is one. Tasks that it spawns inherit the context. */
export function inAsyncContext<R>(context: AsyncContext | undefined, action: () => R): R {
  if (context === undefined) return action();
  const task = current.task;
  if (task === undefined) return context.runInAsyncScope(action, undefined);
  const outer = task.asyncContext;
  task.asyncContext = context;
  try {
    return context.runInAsyncScope(action, undefined);
  } finally {
    task.asyncContext = outer;
  }
}

/** Polls and drops a future in an async context of its own. */
export class InAsyncContext<T> extends Future<T> {
  constructor(
    private readonly context: AsyncContext | undefined,
    private readonly inner: Pollable<T>,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    const running = nest(this);
    try {
      return inAsyncContext(this.context, () => this.inner.poll(ctx));
    } finally {
      running.depth--;
    }
  }

  override drop(): void {
    inAsyncContext(this.context, () => dropSafely(this.inner));
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}
