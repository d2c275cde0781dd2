import { current } from "../future/current.js";
import { waitsOn } from "../future/describe.js";
import { type Context, Pending, type Poll, type Waker } from "../future/poll.js";
import { type Clock, SLACK_MS } from "../time/clock.js";
import { Deadline, timeLeft } from "../time/deadline.js";
import { checkFlag, checkNumber, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { Stream } from "./stream.js";

/** Options of `interval`. */
export interface IntervalOptions {
  /**
   * What follows a late tick. `"skip"` (the default) leaves out the ticks that were missed and keeps the rhythm,
   * `"burst"` makes up for them at once, and `"delay"` starts a new rhythm from the late tick.
   */
  missed?: "skip" | "burst" | "delay";
  /** The first tick comes at the first poll, and not a period after it. Default: false. */
  immediate?: boolean;
}

/** A stream of ticks. Its `next()` is cancel-safe. */
export interface Interval extends Stream<number> {
  /** Starts the rhythm anew, so that the next tick comes a whole period from now. */
  reset(): void;
}

class IntervalStream extends Stream<number> implements Interval {
  private readonly deadline = new Deadline();
  private start: number | undefined = undefined;
  /** The clock of the latest poll, and its waker while a tick is awaited. */
  private clock: Clock | undefined = undefined;
  private waker: Waker | undefined = undefined;

  constructor(
    private readonly period: number,
    private readonly missed: IntervalOptions["missed"],
    /** Ticks are due at `start + beat * period`: adding up periods would drift. */
    private beat: number,
  ) {
    super();
  }

  pollNext(ctx: Context): Poll<number> {
    const now = ctx.now();
    this.start ??= now;
    this.clock = current.task;
    const due = this.dueFrom(this.start);
    if (!this.deadline.hasCome(ctx, due, now)) {
      this.waker = ctx.waker;
      return Pending;
    }
    this.waker = undefined;
    if (this.missed === "delay") [this.start, this.beat] = [Math.max(now, due), 1];
    else if (this.missed === "burst") this.beat++;
    else this.beat = Math.max(this.beat, Math.floor((now + SLACK_MS - this.start) / this.period)) + 1;
    return due;
  }

  reset(): void {
    this.start = this.clock?.now();
    this.beat = 1;
    this.waker?.wake();
  }

  override cancelNext(): void {
    this.waker = undefined;
    this.deadline.cancel();
  }

  [waitsOn](now: number): string {
    return `interval, ${timeLeft(this.dueFrom(this.start ?? now), now)}`;
  }

  private dueFrom(start: number): number {
    // The period may be `Infinity`, and zero times that is `NaN`.
    return this.beat === 0 ? start : start + this.beat * this.period;
  }
}

/** A tick every `ms` milliseconds, by default from `ms` after the first poll. Each item is the time it was due. */
export function interval(ms: number, options: IntervalOptions = {}): Interval {
  const { missed = "skip", immediate = false } = checkOptions(options, 'interval(ms, { missed: "burst" })', [
    "missed",
    "immediate",
  ]);
  if (checkNumber(ms, "interval: ms") <= 0) throw new RangeError(`interval: ms must be above zero, not ${ms}.`);
  if (!["skip", "burst", "delay"].includes(missed)) {
    throw new RangeError(`interval: missed must be "skip", "burst" or "delay", not ${show(missed)}.`);
  }
  return new IntervalStream(ms, missed, checkFlag(immediate, "interval: immediate") ? 0 : 1);
}
