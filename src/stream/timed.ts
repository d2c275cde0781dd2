// The sources behind `debounce`, `throttle` and `chunks`.

import { waitsOn } from "../future/describe.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { isDue } from "../time/clock.js";
import { Deadline, timeLeft } from "../time/deadline.js";
import { Done } from "./items.js";
import { Operator } from "./operator.js";
import { beginLoop, mayGoOn } from "./rounds.js";
import type { Source } from "./source.js";

/** An operator in which an item of the source starts a wait of `ms`. */
abstract class Timed<T, U = T> extends Operator<T, U> {
  private readonly deadline = new Deadline();
  /** When the wait ends, if there is one. */
  protected due: number | undefined = undefined;

  constructor(
    source: Source<T>,
    private readonly ms: number,
  ) {
    super(source);
  }

  protected startWait(ctx: Context): void {
    this.due = ctx.now() + this.ms;
  }

  /** Whether the wait goes on. If so, its end wakes the reader. */
  protected mustWait(ctx: Context): boolean {
    if (this.due !== undefined && this.deadline.hasCome(ctx, this.due, ctx.now())) this.due = undefined;
    return this.due !== undefined;
  }

  override cancelNext(): void {
    super.cancelNext();
    this.deadline.cancel();
  }
}

/** Holds each item until the source has been quiet for `ms`. A newer item replaces it. */
export class Debounced<T> extends Timed<T> {
  private held: T | typeof Done = Done;

  protected advance(ctx: Context): Poll<T | typeof Done> {
    // The clock comes before the source, so that a reader who is late does not lose an item whose wait was over.
    if (this.due !== undefined && isDue(this.due, ctx.now())) return this.release();
    for (const mark = beginLoop(); mayGoOn(ctx, mark); ) {
      const item = this.pull(ctx);
      if (item === Done) return this.release();
      if (item === Pending) return this.held === Done || this.mustWait(ctx) ? Pending : this.release();
      this.held = item;
      this.startWait(ctx);
    }
    return Pending;
  }

  private release(): T | typeof Done {
    const { held } = this;
    this.held = Done;
    this.due = undefined;
    return held;
  }

  override [waitsOn](now: number): string {
    const source = super[waitsOn](now);
    return this.due === undefined ? source : `${source} (debounce, ${timeLeft(this.due, now)})`;
  }
}

/** Leaves the source alone for `ms` after each item, so it never holds one. */
export class Throttled<T> extends Timed<T> {
  protected advance(ctx: Context): Poll<T | typeof Done> {
    if (this.mustWait(ctx)) return Pending;
    const item = this.pull(ctx);
    if (item !== Pending) this.startWait(ctx);
    return item;
  }

  override [waitsOn](now: number): string {
    return this.due === undefined ? super[waitsOn](now) : `throttle, ${timeLeft(this.due, now)}`;
  }
}

/** Gathers items into arrays, each of which is handed out `ms` after its first item at the latest. */
export class Chunked<T> extends Timed<T, T[]> {
  private chunk: T[] = [];

  constructor(
    source: Source<T>,
    private readonly size: number,
    ms: number,
  ) {
    super(source, ms);
  }

  protected advance(ctx: Context): Poll<T[] | typeof Done> {
    const { chunk } = this;
    for (const mark = beginLoop(); chunk.length < this.size; ) {
      const item = mayGoOn(ctx, mark) ? this.pull(ctx) : Pending;
      if (item === Pending && (chunk.length === 0 || this.mustWait(ctx))) return Pending;
      if (item === Pending || item === Done) break;
      if (chunk.push(item) === 1) this.startWait(ctx);
    }
    this.chunk = [];
    return chunk.length === 0 ? Done : chunk;
  }
}
