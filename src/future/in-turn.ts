import { dropSafely } from "./current.js";
import { describe, waitsOn } from "./describe.js";
import { Future } from "./future.js";
import { type Context, Pending, type Poll } from "./poll.js";
import type { Waiter, WaitList } from "./wait-list.js";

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
    this.waiter ??= this.turns.add(ctx.waker, undefined);
    this.waiter.waker = ctx.waker;
    if (this.turns.first !== this.waiter) return Pending;
    let result: Poll<T> | undefined;
    try {
      result = this.inner.poll(ctx);
      return result;
    } finally {
      if (result !== Pending) this.leave();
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
