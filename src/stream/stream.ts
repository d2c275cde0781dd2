import { describe, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import type { Context, Poll } from "../future/poll.js";
import type { Done } from "./items.js";

/** Many values over time. Extend it and write `pollNext`. */
export abstract class Stream<T> {
  /** Returns the next item or `Done`, or arranges a wake and returns `Pending`. */
  abstract pollNext(ctx: Context): Poll<T | typeof Done>;

  /** Nobody waits for the pending item any more. Override it to leave a queue or cancel a timer, but lose no item. */
  cancelNext(): void {}

  /** The stream will not be polled again. */
  drop(): void {
    this.cancelNext();
  }

  /** The next item, or `Done`. Cancel-safe: a drop leaves the stream as it was. */
  next(): Future<T | typeof Done> {
    return new Next(this);
  }
}

class Next<T> extends Future<T | typeof Done> {
  constructor(private readonly stream: Stream<T>) {
    super();
  }

  poll(ctx: Context): Poll<T | typeof Done> {
    return this.stream.pollNext(ctx);
  }

  override drop(): void {
    this.stream.cancelNext();
  }

  [waitsOn](now: number): string {
    return describe(this.stream, now);
  }
}
