import type { Future } from "../../../src/future/future.js";
import { type Context, Pending } from "../../../src/future/poll.js";
import { RateLimiter } from "../../../src/sync/rate-limiter.js";
import { show } from "../../../src/util/checks.js";

/** Options of `reader` and `writer`. */
export interface LimiterOptions {
  /** Each byte costs a token. Any number of readers, writers and sockets may share one limiter. */
  limiter?: RateLimiter;
}

/** Passes on a limiter, or none. */
export function checkLimiter(limiter: RateLimiter | undefined, what: string): RateLimiter | undefined {
  if (limiter === undefined || limiter instanceof RateLimiter) return limiter;
  throw new TypeError(`${what} must be a RateLimiter, not ${show(limiter)}.`);
}

/** Buys bytes from a limiter, a bucketful at a time. What a dropped operation has bought is left for the next. */
export class Throttle {
  /** The tokens that it waits for. */
  pending: Future<void> | undefined = undefined;
  private requested = 0;
  private credit = 0;

  constructor(readonly limiter: RateLimiter) {}

  /** Says whether `bytes` are paid for now. If not, `ctx.waker` is woken when they may be. */
  take(ctx: Context, bytes: number): boolean {
    while (this.credit < bytes) {
      if (this.pending === undefined) {
        this.requested = Math.min(bytes - this.credit, this.limiter.burst);
        this.pending = this.limiter.acquire(this.requested);
      }
      if (this.pending.poll(ctx) === Pending) return false;
      this.pending = undefined;
      this.credit += this.requested;
    }
    this.credit -= bytes;
    return true;
  }

  cancel(): void {
    this.pending?.drop();
    this.pending = undefined;
  }
}
