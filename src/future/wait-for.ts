import type { Waiter, WaitList } from "../util/wait-list.js";
import { waitsOn } from "./describe.js";
import { Future } from "./future.js";
import { type Context, Pending, type Poll } from "./poll.js";

/**
 * Waits in `list` until `attempt` gives a result, for primitives that wake all their waiters at each change. It holds
 * nothing between polls, so it is cancel-safe.
 */
export class WaitFor<T> extends Future<T> {
  private waiter: Waiter | undefined = undefined;

  constructor(
    private readonly what: string,
    private readonly list: WaitList,
    /** It is called on `list`, so a list with the state in it needs no closure. */
    private readonly attempt: () => Poll<T>,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    let result: Poll<T> | undefined;
    try {
      result = this.attempt.call(this.list);
      return result;
    } finally {
      if (result !== Pending) this.drop();
      else if (this.waiter === undefined || this.waiter.granted) this.waiter = this.list.add(ctx.waker, undefined);
      else this.waiter.waker = ctx.waker;
    }
  }

  override drop(): void {
    if (this.waiter !== undefined) this.list.remove(this.waiter);
    this.waiter = undefined;
  }

  [waitsOn](): string {
    return this.what;
  }
}
