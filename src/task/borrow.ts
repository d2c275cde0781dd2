import { inspected, track } from "../future/debug-hooks.js";
import { type Wait, waitOf, waitsOn } from "../future/describe.js";
import { Future, future } from "../future/future.js";
import { alreadyOwned, isPollable } from "../future/hand-over.js";
import { type Context, type Output, Pending, type Poll, type Pollable } from "../future/poll.js";
import { show } from "../util/checks.js";
import { Handle } from "./handle.js";

class Borrowed<T> extends Future<T> {
  private readonly lent: Pollable<T>;

  constructor(private readonly lender: Pollable<T> & { $owned?: boolean; $begin?(): void }) {
    super();
    lender.$begin?.();
    this.lent = inspected(lender);
  }

  poll(ctx: Context): Poll<T> {
    const { lender } = this;
    if (lender.$owned) throw alreadyOwned();
    let result: Poll<T> | undefined;
    try {
      result = this.lent.poll(ctx);
      return result;
    } finally {
      if (result !== Pending && lender instanceof Future) lender.$owned = true;
    }
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.lender, now);
  }
}

/**
 * Polls `lender` but never drops it, so that one future can take part in many selects. It stays yours: wait for its
 * end, or call its `drop()`. Cancel-safe, whatever `lender` is.
 */
export function borrow<F extends Pollable<unknown>>(lender: F): Future<Output<F>>;
export function borrow(lender: Pollable<unknown>): Future<unknown> {
  if (!isPollable(lender)) {
    throw new TypeError(`borrow takes a future, not ${show(lender)}. Write const f = future(x) once, then borrow(f).`);
  }
  return lender instanceof Handle ? future(lender) : track("borrow", new Borrowed(lender));
}
