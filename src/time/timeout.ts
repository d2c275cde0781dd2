import { mustStop } from "../future/await.js";
import { dropSafely, nest } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { describe, describeSafely, waitsOn } from "../future/describe.js";
import type { Future } from "../future/future.js";
import { own } from "../future/own.js";
import { type Context, type IntoFuture, type Output, Pending, type Poll, type Pollable } from "../future/poll.js";
import { inCurrentTask, withPlace } from "../future/where.js";
import { checkNumber } from "../util/checks.js";
import { isDue } from "./clock.js";
import { TimerEntry, timeLeft } from "./deadline.js";

/** What `timeout` throws when its time is up. */
export class TimeoutError extends Error {
  override name = "TimeoutError";
}

class Timeout<T> extends TimerEntry<T> {
  override $owned = false;

  constructor(
    private readonly ms: number,
    private readonly inner: Pollable<T>,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    this.time ??= ctx.now() + this.ms;
    const running = nest(this);
    let result: Poll<T> | undefined;
    try {
      result = this.inner.poll(ctx);
    } finally {
      running.depth--;
      if (result !== Pending) this.cancel();
    }
    if (result !== Pending || mustStop(ctx)) return result;
    if (isDue(this.time, ctx.now())) this.expire(ctx);
    this.setIn(ctx);
    return Pending;
  }

  private expire(ctx: Context): never {
    this.cancel();
    const where = inCurrentTask(describeSafely(this.inner, ctx.now()));
    dropSafely(this.inner);
    throw withPlace(new TimeoutError(`Timed out after ${this.ms} ms.${where}`), this);
  }

  override drop(): void {
    this.cancel();
    dropSafely(this.inner);
  }

  [waitsOn](now: number): string {
    return `${describe(this.inner, now)} (timeout, ${timeLeft(this.time ?? now + this.ms, now)})`;
  }
}

/**
 * Gives `source` `ms` milliseconds from the first poll, then drops it and throws `TimeoutError`. A result that is there
 * wins, however late. Cancel-safe if `source` is.
 */
export function timeout<F extends IntoFuture<unknown>>(ms: number, source: F): Future<Output<F>> {
  return track("timeout", new Timeout(checkNumber(ms, "timeout: ms"), own(source, "timeout")));
}
