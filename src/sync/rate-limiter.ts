// A token bucket that needs no task of its own. Only the first waiter sets a timer. When its tokens are there, it also
// grants those of the waiters behind it, so a late tick serves them together, and wakes the new first to set the next.

import { current } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { isDue } from "../time/clock.js";
import { Deadline, timeLeft } from "../time/deadline.js";
import { checkCount, checkPositive } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { type Waiter, WaitList } from "../util/wait-list.js";

/** Options of `RateLimiter`. */
export interface RateLimiterOptions {
  /** How many tokens arrive, evenly, in each `perMs`. */
  rate: number;
  /** Default: 1000. */
  perMs?: number;
  /** How many tokens the bucket holds, and starts with. Default: `rate`, rounded up. */
  burst?: number;
}

/** A token bucket, first come, first served. It reads the clock of the tasks that use it, so they must share one. */
export class RateLimiter {
  readonly #bucket: Bucket;

  constructor(options: RateLimiterOptions) {
    checkOptions(options, "new RateLimiter({ rate: 10 })", ["rate", "perMs", "burst"]);
    const { rate, perMs = 1000, burst = Math.ceil(rate) } = options;
    const msPerToken = checkPositive(perMs, "RateLimiter: perMs") / checkPositive(rate, "RateLimiter: rate");
    this.#bucket = new Bucket(checkCount(burst, "RateLimiter: burst", 1), msPerToken);
  }

  /** The most tokens that one call can ask for. */
  get burst(): number {
    return this.#bucket.burst;
  }

  /** Waits for `count` tokens, and spends them. Cancel-safe: those granted to a dropped waiter go back. */
  acquire(count = 1): Future<void> {
    return track("RateLimiter.acquire", new Spend(this.#bucket, this.#check(count, "RateLimiter.acquire: count")));
  }

  /** Spends `count` tokens if they are there now and nobody waits, and says whether it did. Call it in a task. */
  tryAcquire(count = 1): boolean {
    this.#check(count, "RateLimiter.tryAcquire: count");
    if (current.task === undefined) {
      throw new Error("RateLimiter.tryAcquire reads its task's clock, but no task is running. Call it inside one.");
    }
    return this.#bucket.tryTake(count, current.task.now());
  }

  #check(count: number, what: string): number {
    if (checkCount(count, what, 0) <= this.burst) return count;
    throw new RangeError(`${what} is ${count}, but the bucket holds only ${this.burst}. Ask in parts, or raise burst.`);
  }
}

class Bucket {
  readonly waiters = new WaitList<number>();
  /** The tokens at `time`. A timer's slack may leave a small debt, which the next waiter pays. */
  private tokens: number;
  private time = -Infinity;

  constructor(
    readonly burst: number,
    private readonly msPerToken: number,
  ) {
    this.tokens = burst;
  }

  /** When there will be `count` tokens. */
  dueAt(count: number): number {
    return count <= this.tokens ? -Infinity : this.time + (count - this.tokens) * this.msPerToken;
  }

  tryTake(count: number, now: number): boolean {
    if (this.waiters.size > 0 || !isDue(this.dueAt(count), now)) return false;
    this.take(count, now);
    return true;
  }

  take(count: number, now: number): void {
    if (now > this.time) {
      this.add((now - this.time) / this.msPerToken);
      this.time = now;
    }
    this.tokens -= count;
  }

  add(count: number): void {
    this.tokens = Math.min(this.burst, this.tokens + count);
  }

  grantDue(now: number): void {
    const { waiters } = this;
    while (waiters.first !== undefined && isDue(this.dueAt(waiters.first.value), now)) {
      this.take(waiters.first.value, now);
      waiters.grantFirst();
    }
    waiters.first?.waker.wake();
  }
}

class Spend extends Future<void> {
  private waiter: Waiter<number> | undefined = undefined;
  private readonly deadline = new Deadline();

  constructor(
    private readonly bucket: Bucket,
    private readonly count: number,
  ) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    const { bucket, count } = this;
    const now = ctx.now();
    if (this.waiter === undefined) {
      if (bucket.tryTake(count, now)) return;
      this.waiter = bucket.waiters.add(ctx.waker, count);
    }
    if (!this.waiter.granted) {
      this.waiter.waker = ctx.waker;
      if (bucket.waiters.first !== this.waiter || !this.deadline.hasCome(ctx, bucket.dueAt(count), now)) return Pending;
      bucket.waiters.shift();
      bucket.take(count, now);
      bucket.grantDue(now);
    }
    this.waiter = undefined;
  }

  override drop(): void {
    const { bucket, waiter } = this;
    if (waiter === undefined) return;
    this.waiter = undefined;
    this.deadline.cancel();
    const delayedFirst = waiter.granted || waiter === bucket.waiters.first;
    if (waiter.granted) bucket.add(this.count);
    else bucket.waiters.remove(waiter);
    if (delayedFirst) bucket.waiters.first?.waker.wake();
  }

  [waitsOn](now: number): string {
    const { bucket, count, waiter } = this;
    const what = `${count === 1 ? "a token" : `${count} tokens`} of a RateLimiter`;
    return waiter !== undefined && waiter === bucket.waiters.first
      ? `${what}, ${timeLeft(bucket.dueAt(count), now)}`
      : what;
  }
}
