import { current, otherCopyError } from "../future/current.js";
import { debugHooks, track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import type { Future } from "../future/future.js";
import { type Context, noopWaker, Pending, type Poll } from "../future/poll.js";
import { checkNumber } from "../util/checks.js";
import { type Clock, isDue } from "./clock.js";
import { TimerEntry, timeLeft } from "./deadline.js";

/** A future that completes at a time on its task's clock. Cancel-safe. */
export interface Sleep extends Future<void> {
  /** Moves a running sleep to `ms` from now. One that has ended can be awaited again, and counts from its next poll. */
  reset(ms: number): void;
}

/** What the time of a sleep means. */
const enum From {
  /** A time on the task's clock, as it always is after the first poll. */
  Clock,
  FirstPoll,
  /** A date, which the first poll compares with the calendar. */
  Epoch,
}

class SleepFuture extends TimerEntry<void> implements Sleep {
  override $owned = false;
  /** The clock of the latest poll, so that a reset of a running sleep counts from that moment. */
  private clock: Clock | undefined = undefined;
  /** Only a sleep that has ended is free for a new owner after a reset. */
  private ended = false;

  constructor(
    time: number,
    private from: From,
  ) {
    super();
    this.time = time;
  }

  poll(ctx: Context): Poll<void> {
    const now = ctx.now();
    if (this.from !== From.Clock) {
      this.time = (this.from === From.Epoch ? this.time - Date.now() : this.time) + now;
      this.from = From.Clock;
    }
    if (isDue(this.time, now)) {
      this.drop();
      return;
    }
    debugHooks()?.sleeping(this.time, now);
    this.setIn(ctx);
    this.clock = current.task;
    this.ended = false;
    return Pending;
  }

  override drop(): void {
    this.cancel();
    this.ended = true;
    this.clock = undefined;
    this.waker = noopWaker;
  }

  reset(ms: number): void {
    const { waker, clock } = this;
    const time = checkNumber(ms, "reset: ms") + (clock?.now() ?? 0);
    this.cancel();
    this.time = time;
    this.from = clock === undefined ? From.FirstPoll : From.Clock;
    if (this.ended) this.$owned = false;
    this.ended = false;
    this.waker = noopWaker;
    waker.wake();
  }

  [waitsOn](now: number): string {
    return `sleep, ${timeLeft(this.time, [now, 0, Date.now()][this.from])}`;
  }
}

/** The time on the running task's clock, which is what `ctx.now()` gives a future, and what `sleepUntil` goes by. */
export function now(): number {
  const { task } = current;
  if (task !== undefined) return task.now();
  throw otherCopyError() ?? new Error("now() was called outside a task, so there is no clock to read. Call it in one.");
}

/** Waits `ms` milliseconds from its first poll. Zero or less is due at once, and `Infinity` never. Cancel-safe. */
export function sleep(ms: number): Sleep {
  return track("sleep", new SleepFuture(checkNumber(ms, "sleep: ms"), From.FirstPoll));
}

/**
 * Waits until the task's clock, `ctx.now()`, reaches `time`. For a `Date` it waits as long, on that clock, as is left
 * until then at its first poll. Cancel-safe.
 */
export function sleepUntil(time: number | Date): Sleep {
  if (Object.prototype.toString.call(time) !== "[object Date]") {
    return track("sleepUntil", new SleepFuture(checkNumber(time as number, "sleepUntil: time"), From.Clock));
  }
  if (Number.isNaN(Number(time))) throw new RangeError("sleepUntil: the date is invalid. Check what it was made from.");
  return track("sleepUntil", new SleepFuture(Number(time), From.Epoch));
}
