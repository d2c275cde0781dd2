/// <reference lib="esnext.disposable" preserve="true" />

import { current } from "../future/current.js";
import { debugHooks } from "../future/debug-hooks.js";
import { NAMED, type Wait } from "../future/describe.js";
import type { Future } from "../future/future.js";
import { type Context, noopWaker, Pending, type Poll } from "../future/poll.js";
import { inCurrentTask, withPlace } from "../future/where.js";
import type { Task } from "../task/task.js";
import { dispose } from "../util/dispose.js";
import { List } from "../util/list.js";
import { SemaphoreClosedError } from "./errors.js";
import { Acquire, Permits } from "./permits.js";

/** A hold on a lock, or on permits of a semaphore. Declare it with `using`, or call `release()` in a `finally`. */
export interface Guard extends Disposable {
  /** Gives back what it holds. A second call does nothing. */
  release(): void;
  /** False after `release()`, and while a `Condvar.wait` has given the lock away. */
  readonly held: boolean;
}

/** Permits that are held until a guard gives them back: the inside of every lock. */
export class Lock extends Permits {
  /** The waits whose guards are held, so that a dump can say who is in the way. */
  readonly holders = new List<Acquire<unknown>>();
  /** Its total is not fixed, so a wait may end without any holder. */
  adjustable = false;
  closed = false;

  constructor(
    public total: number,
    /** The name of the lock, for one who wants `count` permits. */
    readonly nameFor: (count: number) => string,
  ) {
    super(total);
  }

  get holds(): Hold[] {
    return this.holders.toArray().map(({ value }) => value as Hold);
  }

  acquire(count: number): Future<Guard> {
    return new Acquire(this, count);
  }

  tryAcquire(count: number): Guard | undefined {
    if (this.closed) throw this.closedError(count);
    return this.tryTake(count) ? this.begin(new Acquire(this, count)) : undefined;
  }

  poll(wait: Acquire<unknown>, ctx: Context): Poll<Guard> {
    if (this.closed && !wait.granted) throw this.closedError(wait.count, wait);
    return wait.take(ctx) ? this.begin(wait) : Pending;
  }

  /** A wait that brings a guard is that of a `Condvar`, which takes the lock again. */
  private begin(wait: Acquire<unknown>): Guard {
    const hold = (wait.value as Hold | undefined) ?? new Hold();
    wait.value = hold;
    wait.waker = noopWaker;
    hold.wait = wait;
    if (wait.count === 0) return hold;
    hold.taker = current.task;
    this.holders.push(wait);
    debugHooks()?.locked(hold, this.nameFor(wait.count));
    return hold;
  }

  /** Adds to the total, or takes from it. */
  adjust(change: number): void {
    this.adjustable = true;
    this.total += change;
    this.give(change);
  }

  close(): void {
    this.closed = true;
    this.dismiss();
  }

  private closedError(count: number, future?: object): Error {
    const message = `The semaphore is closed, so it gives no more permits.${inCurrentTask(this.nameFor(count))}`;
    return withPlace(new SemaphoreClosedError(message), future);
  }

  describe(count: number): Wait {
    const takers = new Set<Task | undefined>();
    for (let wait = this.holders.first; wait !== undefined && takers.size <= NAMED; wait = wait.next) {
      takers.add((wait.value as Hold).taker);
    }
    const names = [...takers].map((taker, index) => (index < NAMED ? nameOf(taker) : "others"));
    const text = this.nameFor(count) + (names.length === 0 ? "" : ` held by ${names.join(", ")}`);
    return this.adjustable ? text : { text, blockers: [this] };
  }
}

/** The guard of every lock. It is not the wait itself, since a promise or a callback would take that for a future. */
export class Hold implements Guard {
  /** While it is held: the wait that got the permits, and the task that made it. */
  wait: Acquire<unknown> | undefined = undefined;
  taker: Task | undefined = undefined;
  /** Its owner is done with it, so it must never be held again. */
  released = false;

  get held(): boolean {
    return this.wait !== undefined;
  }

  /** Gives the permits back. */
  end(): void {
    const { wait } = this;
    if (wait === undefined) return;
    this.wait = this.taker = undefined;
    (wait.permits as Lock).holders.remove(wait);
    wait.permits.give(wait.count);
  }

  release(): void {
    this.released = true;
    this.end();
  }

  [dispose](): void {
    this.release();
  }
}

function nameOf(taker: Task | undefined): string {
  if (taker === undefined) return "code outside any task";
  return taker.label + (taker.settled ? " (ended)" : taker.paused ? " (paused)" : "");
}
