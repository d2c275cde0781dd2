// The one mechanism behind every lock. Freed permits go straight to the longest waiter, so a newcomer cannot take them
// between its wake and its poll. A waiter that is dropped in that gap frees them again.

/// <reference lib="esnext.disposable" preserve="true" />

import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { type Waiter, WaitList } from "../future/wait-list.js";
import { dispose } from "./dispose.js";

/** A hold on a lock, or on permits of a semaphore. Declare it with `using`, or call `release()` in a `finally`. */
export interface Guard extends Disposable {
  /** Gives back what it holds. A second call does nothing. */
  release(): void;
  /** False after `release()`, and while a `Condvar.wait` has given the lock away. */
  readonly held: boolean;
}

/** A number of permits, and the queue for them. */
export class Permits {
  readonly waiters = new WaitList<number>();

  constructor(
    /** How many are neither held nor granted. The first waiter always wants more. */
    public available: number,
    /** Words for a wait for `count` of them. */
    readonly describe: (count: number) => string,
  ) {}

  acquire(count: number): Future<Guard> {
    return new Acquire(new Hold(this, count));
  }

  tryAcquire(count: number): Guard | undefined {
    return this.tryTake(count) ? new Hold(this, count).begin() : undefined;
  }

  tryTake(count: number): boolean {
    if (count > this.available || this.waiters.size > 0) return false;
    this.available -= count;
    return true;
  }

  give(count: number): void {
    const { waiters } = this;
    this.available += count;
    while (waiters.first !== undefined && waiters.first.value <= this.available) {
      this.available -= waiters.first.value;
      waiters.grantFirst();
    }
  }
}

/** The guard of every lock. Each hold starts in `begin` and stops in `end`. */
export class Hold implements Guard {
  held = false;
  /** Its owner is done with it, so it must never be held again. */
  released = false;

  constructor(
    readonly permits: Permits,
    readonly count: number,
  ) {}

  /** Takes charge of permits that were set aside for it. */
  begin(): this {
    this.held = true;
    return this;
  }

  end(): void {
    if (!this.held) return;
    this.held = false;
    this.permits.give(this.count);
  }

  release(): void {
    this.released = true;
    this.end();
  }

  [dispose](): void {
    this.release();
  }
}

/** Waits for the permits that `hold` stands for, and begins it. */
export class Acquire extends Future<Guard> {
  private waiter: Waiter<number> | undefined = undefined;

  constructor(private readonly hold: Hold) {
    super();
  }

  poll(ctx: Context): Poll<Guard> {
    const { hold, waiter } = this;
    if (waiter === undefined) {
      if (hold.permits.tryTake(hold.count)) return hold.begin();
      this.waiter = hold.permits.waiters.add(ctx.waker, hold.count);
    } else if (waiter.granted) {
      this.waiter = undefined;
      return hold.begin();
    } else waiter.waker = ctx.waker;
    return Pending;
  }

  override drop(): void {
    const { hold, waiter } = this;
    if (waiter === undefined) return;
    this.waiter = undefined;
    hold.permits.waiters.remove(waiter);
    // Even with nothing to give back, it may have stood in the way of smaller requests.
    hold.permits.give(waiter.granted ? hold.count : 0);
  }

  [waitsOn](): string {
    return this.hold.permits.describe(this.hold.count);
  }
}
