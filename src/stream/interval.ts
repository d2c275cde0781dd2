import { waitsOn } from "../future/describe.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { SLACK_MS } from "../time/clock.js";
import { Deadline, timeLeft } from "../time/deadline.js";
import { checkNumber, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { Stream } from "./stream.js";

/** Options of `interval`. */
export interface IntervalOptions {
  /**
   * What follows a late tick. `"skip"` (the default) leaves out the ticks that were missed and keeps the rhythm,
   * `"burst"` makes up for them at once, and `"delay"` starts a new rhythm from the late tick.
   */
  missed?: "skip" | "burst" | "delay";
}

class Interval extends Stream<number> {
  private readonly deadline = new Deadline();
  private start: number | undefined = undefined;
  /** Ticks are due at `start + beat * period`: adding up periods would drift. */
  private beat = 1;

  constructor(
    private readonly period: number,
    private readonly missed: IntervalOptions["missed"],
  ) {
    super();
  }

  pollNext(ctx: Context): Poll<number> {
    const now = ctx.now();
    this.start ??= now;
    const due = this.start + this.beat * this.period;
    if (!this.deadline.poll(ctx, due, now)) return Pending;
    if (this.missed === "delay") this.start = Math.max(now, due);
    else if (this.missed === "burst") this.beat++;
    else this.beat = Math.max(this.beat, Math.floor((now + SLACK_MS - this.start) / this.period)) + 1;
    return due;
  }

  override cancelNext(): void {
    this.deadline.cancel();
  }

  [waitsOn](now: number): string {
    return `interval, ${timeLeft((this.start ?? now) + this.beat * this.period, now)}`;
  }
}

/** A tick every `ms` milliseconds, the first of them `ms` after the first poll. Each item is the time it was due. */
export function interval(ms: number, options: IntervalOptions = {}): Stream<number> {
  const { missed = "skip" } = checkOptions(options, 'interval(ms, { missed: "burst" })', ["missed"]);
  if (checkNumber(ms, "interval: ms") <= 0) throw new RangeError(`interval: ms must be above zero, not ${ms}.`);
  if (!["skip", "burst", "delay"].includes(missed)) {
    throw new RangeError(`interval: missed must be "skip", "burst" or "delay", not ${show(missed)}.`);
  }
  return new Interval(ms, missed);
}
