// The source behind `mapConcurrent`.

import { dropSafely, mustStop } from "../future/current.js";
import { describe, waitsOn } from "../future/describe.js";
import { ownReturned } from "../future/own.js";
import {
  type Context,
  type IntoFuture,
  noopWaker,
  Pending,
  type Poll,
  type Pollable,
  unboundWakeError,
  type Waker,
} from "../future/poll.js";
import { Deque } from "../util/deque.js";
import { checkItem, Done } from "./items.js";
import { Operator } from "./operator.js";
import { beginLoop, mayGoOn } from "./rounds.js";
import type { Source } from "./source.js";

/** The work on one item. It is its future's waker too, so a wake costs the same however high the limit is. */
class InFlight<U> implements Waker {
  result: Poll<U> = Pending;
  private woken = false;

  constructor(
    private readonly parent: { woken: Deque<InFlight<U>>; waker: Waker },
    private future: Pollable<U> | undefined,
  ) {}

  wake(): void {
    if (this?.woken === undefined) throw unboundWakeError();
    if (this.woken || this.future === undefined) return;
    this.woken = true;
    this.parent.woken.push(this);
    this.parent.waker.wake();
  }

  poll(ctx: Context): void {
    const { future } = this;
    if (future === undefined) return;
    this.woken = false;
    if (mustStop(ctx)) {
      this.wake();
      return;
    }
    let result: Poll<U> | undefined;
    try {
      result = future.poll(ctx.withWaker(this));
    } finally {
      if (result !== Pending) this.future = undefined;
    }
    if (result !== Pending) this.result = checkItem(result);
  }

  drop(): void {
    const { future } = this;
    this.future = undefined;
    dropSafely(future);
  }

  [waitsOn](now: number): string {
    return this.future === undefined ? "its reader" : describe(this.future, now);
  }
}

/** Runs a future for each item. A result counts against the limit until it is handed out, which bounds memory too. */
export class Concurrent<T, U> extends Operator<T, U> {
  /** These two are public for `InFlight`. */
  readonly woken = new Deque<InFlight<U>>();
  waker: Waker = noopWaker;
  /** In the order of their items. */
  private readonly inFlight = new Deque<InFlight<U>>();

  constructor(
    source: Source<T>,
    private readonly limit: number,
    private readonly start: (item: T) => IntoFuture<U>,
  ) {
    super(source);
  }

  protected advance(ctx: Context): Poll<U | typeof Done> {
    const { inFlight, woken } = this;
    this.waker = ctx.waker;
    for (let left = woken.size; left > 0; left--) woken.shift().poll(ctx);
    this.fill(ctx);
    if (inFlight.size === 0) return this.source.ended ? Done : Pending;
    // A future has cancelled the task. If a result could still come out, the code after `next()` would run.
    if (mustStop(ctx)) {
      ctx.waker.wake();
      return Pending;
    }
    return inFlight.at(0).result === Pending ? Pending : inFlight.shift().result;
  }

  private fill(ctx: Context): void {
    for (const mark = beginLoop(); this.inFlight.size < this.limit && mayGoOn(ctx, mark); ) {
      const item = this.pull(ctx);
      if (item === Pending || item === Done) return;
      const entry = new InFlight(this, ownReturned(this.start(item), "mapConcurrent") as Pollable<U>);
      this.inFlight.push(entry);
      entry.poll(ctx);
    }
  }

  override cancelNext(): void {
    super.cancelNext();
    this.waker = noopWaker;
  }

  override drop(): void {
    this.waker = noopWaker;
    while (this.inFlight.size > 0) this.inFlight.shift().drop();
    super.drop();
  }

  override [waitsOn](now: number): string {
    const { inFlight } = this;
    if (inFlight.size === 0) return super[waitsOn](now);
    return `mapConcurrent(${describe(inFlight.at(0), now)}${inFlight.size > 1 ? `; ${inFlight.size - 1} more` : ""})`;
  }
}
