import { dropSafely, nest } from "../future/current.js";
import { type Wait, waitOf, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import type { Context, Poll, Pollable } from "../future/poll.js";
import { type AsyncContext, inAsyncContext } from "./async-context.js";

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
