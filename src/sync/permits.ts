// The one mechanism behind every lock. Freed permits go straight to the longest waiter, so a newcomer cannot take them
// between its wake and its poll. A waiter that is dropped in that gap frees them again.

/// <reference lib="esnext.disposable" preserve="true" />

import { current, type RunningTask } from "../future/current.js";
import { debugHooks } from "../future/debug-hooks.js";
import { NAMED, noteQueue, type Wait, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { inCurrentTask, withPlace } from "../future/where.js";
import { dispose } from "../util/dispose.js";
import { Link, List } from "../util/list.js";
import { RecyclingWaitList, type Waiter } from "../util/wait-list.js";
import { SemaphoreClosedError } from "./errors.js";

/** A hold on a lock, or on permits of a semaphore. Declare it with `using`, or call `release()` in a `finally`. */
export interface Guard extends Disposable {
  /** Gives back what it holds. A second call does nothing. */
  release(): void;
  /** False after `release()`, and while a `Condvar.wait` has given the lock away. */
  readonly held: boolean;
}

/** A number of permits, and the queue for them. */
export class Permits {
  readonly waiters = new RecyclingWaitList<number>();
  /** So that a dump can say who is in the way. */
  readonly holds = new List<Hold>();
  /** How many are neither held nor granted. The first waiter always wants more. Below 0, some are owed. */
  available: number;
  /** Its total is not fixed, so a wait may end without any holder. */
  adjustable = false;
  closed = false;

  constructor(
    public total: number,
    /** The name of the lock, for one who wants `count` of them. */
    readonly describe: (count: number) => string,
  ) {
    this.available = total;
  }

  acquire(count: number): Future<Guard> {
    return new Acquire(new Hold(this, count));
  }

  tryAcquire(count: number): Guard | undefined {
    return this.tryTake(count) ? new Hold(this, count).begin() : undefined;
  }

  tryTake(count: number): boolean {
    if (this.closed) throw this.closedError(count);
    if (count > Math.max(0, this.available) || this.waiters.size > 0) return false;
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

  /** Adds to the total, or takes from it. */
  adjust(change: number): void {
    this.adjustable = true;
    this.total += change;
    this.give(change);
  }

  close(): void {
    const { waiters } = this;
    this.closed = true;
    for (let waiter = waiters.shift(); waiter !== undefined; waiter = waiters.shift()) waiter.waker.wake();
  }

  closedError(count: number, future?: object): Error {
    const message = `The semaphore is closed, so it gives no more permits.${inCurrentTask(this.describe(count))}`;
    return withPlace(new SemaphoreClosedError(message), future);
  }
}

/** The guard of every lock. Each hold starts in `begin` and stops in `end`. */
export class Hold extends Link implements Guard {
  held = false;
  /** The task that got it, while it is held. */
  taker: RunningTask | undefined = undefined;
  /** Its owner is done with it, so it must never be held again. */
  released = false;

  constructor(
    readonly permits: Permits,
    readonly count: number,
  ) {
    super();
  }

  /** Takes charge of permits that were set aside for it. */
  begin(): this {
    const { permits, count } = this;
    this.held = true;
    if (count === 0) return this;
    this.taker = current.task;
    permits.holds.push(this);
    debugHooks()?.locked(this, permits.describe(count));
    return this;
  }

  end(): void {
    if (!this.held) return;
    this.held = false;
    this.taker = undefined;
    this.permits.holds.remove(this);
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
      hold.permits.waiters.recycle(waiter);
      return hold.begin();
    } else if (hold.permits.closed) throw hold.permits.closedError(hold.count, this);
    else waiter.waker = ctx.waker;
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

  [waitsOn](): Wait {
    const { permits, count } = this.hold;
    if (this.waiter !== undefined) noteQueue(permits.waiters, this.waiter.granted);
    const takers = new Set<RunningTask | undefined>();
    for (let hold = permits.holds.first; hold !== undefined && takers.size <= NAMED; hold = hold.next) {
      takers.add(hold.taker);
    }
    const names = [...takers].map((taker, index) => (index < NAMED ? nameOf(taker) : "others"));
    const heldBy = names.length === 0 ? "" : ` held by ${names.join(", ")}`;
    const text = permits.describe(count) + heldBy;
    return permits.adjustable ? text : { text, blockers: [permits] };
  }
}

function nameOf(taker: RunningTask | undefined): string {
  if (taker === undefined) return "code outside any task";
  return taker.label + (taker.settled ? " (ended)" : taker.paused ? " (paused)" : "");
}
