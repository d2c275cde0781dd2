import { current } from "../future/current.js";
import { debugHooks, track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, noopWaker, Pending, type Poll, type Waker } from "../future/poll.js";
import { checkNumber } from "../util/checks.js";
import { type Clock, isDue, SHARED_BOX } from "./clock.js";
import { renewTimer, type SetTimer, timeLeft } from "./deadline.js";
import { noteDue, startTime } from "./lateness.js";

/** A future that completes at a time on its task's clock. Cancel-safe. */
export interface Sleep extends Future<void> {
  /** Moves a running sleep to `ms` from now. One that has ended can be awaited again, and counts from its next poll. */
  reset(ms: number): void;
}

/** It holds its timer itself: a `Deadline` would be one more object for the garbage collector to copy. */
class SleepFuture extends Future<void> implements Sleep {
  /** A duration until the first poll, if `relative`; after that a time. */
  protected time = SHARED_BOX;
  private timer: SetTimer | undefined = undefined;
  private waker: Waker = noopWaker;
  /** The clock of the latest poll, so that a reset of a running sleep counts from that moment. */
  private clock: Clock | undefined = undefined;
  /** Only a sleep that has ended is free for a new owner after a reset. */
  private ended = false;

  constructor(
    time: number,
    private relative: boolean,
  ) {
    super();
    this.time = time;
  }

  poll(ctx: Context): Poll<void> {
    const now = ctx.now();
    if (this.relative) {
      this.relative = false;
      this.time += startTime(now);
    }
    if (isDue(this.time, now)) {
      noteDue(this.time, now, this.timer !== undefined);
      this.drop();
      return;
    }
    debugHooks()?.sleeping(this.time, now);
    this.timer = renewTimer(this.timer, ctx, this.time);
    this.waker = ctx.waker;
    this.clock = current.task;
    this.ended = false;
    return Pending;
  }

  override drop(): void {
    this.ended = true;
    this.clock = undefined;
    this.unset();
  }

  reset(ms: number): void {
    this.time = checkNumber(ms, "reset: ms") + (this.clock?.now() ?? 0);
    this.relative = this.clock === undefined;
    if (this.ended) this.$owned = false;
    this.ended = false;
    const { waker } = this;
    this.unset();
    waker.wake();
  }

  private unset(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.waker = noopWaker;
  }

  [waitsOn](now: number): string {
    return `sleep, ${timeLeft(this.time, this.relative ? 0 : now)}`;
  }
}

/** Waits `ms` milliseconds from its first poll. Zero or less is due at once, and `Infinity` never. Cancel-safe. */
export function sleep(ms: number): Sleep {
  return track("sleep", new SleepFuture(checkNumber(ms, "sleep: ms"), true));
}

/** Asks the calendar once, at its first poll. */
class SleepUntilDate extends SleepFuture {
  constructor(private epochMs: number | undefined) {
    super(0, true);
  }

  override poll(ctx: Context): Poll<void> {
    if (this.epochMs !== undefined) this.time = this.epochMs - Date.now();
    this.epochMs = undefined;
    return super.poll(ctx);
  }

  override reset(ms: number): void {
    super.reset(ms);
    this.epochMs = undefined;
  }
}

/**
 * Waits until the task's clock, `ctx.now()`, reaches `time`. For a `Date` it waits as long, on that clock, as is left
 * until then at its first poll. Cancel-safe.
 */
export function sleepUntil(time: number | Date): Sleep {
  if (Object.prototype.toString.call(time) !== "[object Date]") {
    return track("sleepUntil", new SleepFuture(checkNumber(time as number, "sleepUntil: time"), false));
  }
  if (Number.isNaN(Number(time))) throw new RangeError("sleepUntil: the date is invalid. Check what it was made from.");
  return track("sleepUntil", new SleepUntilDate(Number(time)));
}
