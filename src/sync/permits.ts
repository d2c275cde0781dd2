// The one mechanism behind every lock and the two sides of a channel. Freed permits go straight to the longest waiter, so
// a newcomer cannot take them between its wake and its poll. A waiter that is dropped in that gap frees them again.

import { noteQueue, type Wait, waitsOn } from "../future/describe.js";
import { BareFuture } from "../future/future.js";
import { type Context, noopWaker, type Poll, type Waker } from "../future/poll.js";
import { type Link, List } from "../util/list.js";

/** A number of permits, and the queue for them. A subclass says what they stand for. */
export abstract class Permits {
  readonly waiters = new List<Acquire<unknown>>();

  constructor(
    /** How many are neither taken nor granted. The first waiter always wants more. Below 0, some are owed. */
    public available: number,
  ) {}

  /** The poll of a wait for these permits, which calls `wait.take`. */
  abstract poll(wait: Acquire<unknown>, ctx: Context): Poll<unknown>;

  /** What such a wait is for. */
  abstract describe(count: number): Wait;

  tryTake(count: number): boolean {
    if ((count > this.available && count > 0) || this.waiters.first !== undefined) return false;
    this.available -= count;
    return true;
  }

  give(count: number): void {
    const { waiters } = this;
    this.available += count;
    for (let wait = waiters.first; wait !== undefined && wait.count <= this.available; wait = waiters.first) {
      this.available -= wait.count;
      waiters.remove(wait);
      wait.granted = true;
      wait.waker.wake();
    }
  }

  /** Wakes the waiters without granting them anything, so that they find out that nothing will come. */
  dismiss(): void {
    for (let wait = this.waiters.shift(); wait !== undefined; wait = this.waiters.shift()) wait.waker.wake();
  }
}

/** A wait for `count` permits: a future, and its own place in the queue. After its result it can be polled anew. */
export class Acquire<T> extends BareFuture<T> implements Link {
  override $owned = false;
  list: List<Link> | undefined = undefined;
  previous: this | undefined = undefined;
  next: this | undefined = undefined;
  waker: Waker = noopWaker;
  /** Its turn has come, and its permits are set aside. */
  granted = false;

  constructor(
    readonly permits: Permits,
    readonly count: number,
    /** What `permits` keeps with it: a message to send, or a lock's guard. */
    public value?: unknown,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    return this.permits.poll(this, ctx) as Poll<T>;
  }

  /** Says whether it has taken its permits. If not, it is in the queue. */
  take(ctx: Context): boolean {
    const { permits, granted } = this;
    this.granted = false;
    if (granted || permits.tryTake(this.count)) return true;
    this.waker = ctx.waker;
    if (this.list === undefined) permits.waiters.push(this);
    return false;
  }

  override drop(): void {
    const { permits, granted } = this;
    this.granted = false;
    // Even with nothing to give back, it may have stood in the way of smaller requests.
    if (granted || permits.waiters.remove(this)) permits.give(granted ? this.count : 0);
  }

  [waitsOn](): Wait {
    if (this.granted || this.list !== undefined) noteQueue(this.permits, this.granted);
    return this.permits.describe(this.count);
  }
}
