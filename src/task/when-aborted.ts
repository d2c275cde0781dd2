import { track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, checkResult, noopWaker, Pending, type Poll, type Waker } from "../future/poll.js";
import { show } from "../util/checks.js";
import { followSignal, unfollowSignal } from "./signals.js";

class WhenAborted extends Future<unknown> {
  private waker: Waker = noopWaker;

  constructor(private readonly signal: AbortSignal) {
    super();
  }

  poll(ctx: Context): Poll<unknown> {
    if (this.signal.aborted) {
      this.drop();
      return checkResult(this.signal.reason);
    }
    this.waker = ctx.waker;
    followSignal(this.signal, this);
    return Pending;
  }

  /** Called when the signal aborts. */
  abort(): void {
    this.waker.wake();
  }

  override drop(): void {
    unfollowSignal(this.signal, this);
  }

  [waitsOn](): string {
    return "an AbortSignal";
  }
}

/** Completes with the reason of `signal` once it has aborted. It listens only while it waits. Cancel-safe. */
export function whenAborted(signal: AbortSignal): Future<unknown> {
  if (typeof signal?.addEventListener !== "function") {
    throw new TypeError(`whenAborted takes an AbortSignal, such as controller.signal, not ${show(signal)}.`);
  }
  return track("whenAborted", new WhenAborted(signal));
}
