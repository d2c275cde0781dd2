import { dropSafely } from "../future/current.js";
import { describe, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import type { Waiter, WaitList } from "../util/wait-list.js";

/** Polls `inner` once it is the first in `turns`, so that operations keep their order and a loop starves no other. */
export class InTurn<T> extends Future<T> {
  private waiter: Waiter | undefined = undefined;

  constructor(
    private readonly turns: WaitList,
    private readonly inner: Future<T>,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    // With nobody in the queue it joins only if it has to wait, which most writes do not.
    let result: Poll<T> | undefined;
    try {
      result = this.turns.first === this.waiter ? this.inner.poll(ctx) : Pending;
      return result;
    } finally {
      if (result !== Pending) this.leave();
      else if (this.waiter === undefined) this.waiter = this.turns.add(ctx.waker, undefined);
      else this.waiter.waker = ctx.waker;
    }
  }

  override drop(): void {
    dropSafely(this.inner);
    this.leave();
  }

  private leave(): void {
    const { turns, waiter } = this;
    if (waiter === undefined) return;
    this.waiter = undefined;
    const wasFirst = turns.first === waiter;
    turns.remove(waiter);
    if (wasFirst) turns.first?.waker.wake();
  }

  [waitsOn](now: number): string {
    return describe(this.inner, now);
  }
}
