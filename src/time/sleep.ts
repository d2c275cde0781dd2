import { current } from "../future/current.js";
import { waitsOn } from "../future/describe.js";
import { checkNumber } from "../future/errors.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import type { Clock } from "./clock.js";
import { Deadline, timeLeft } from "./deadline.js";

/** A future that completes at a time on its task's clock. Cancel-safe. */
export interface Sleep extends Future<void> {
  /** Moves a running sleep to `ms` from now. One that has ended can be awaited again, and counts from its next poll. */
  reset(ms: number): void;
}

class SleepFuture extends Future<void> implements Sleep {
  private readonly deadline = new Deadline();
  /** The clock of the latest poll, so that a reset of a running sleep counts from that moment. */
  private clock: Clock | undefined = undefined;
  /** Only a sleep that has ended is free for a new owner after a reset. */
  private ended = false;

  constructor(
    /** A duration until the first poll, if `relative`; after that a time. */
    private time: number,
    private relative: boolean,
  ) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    const now = ctx.now();
    if (this.relative) {
      this.relative = false;
      this.time += now;
    }
    this.ended = this.deadline.poll(ctx, this.time, now);
    this.clock = this.ended ? undefined : current.task;
    return this.ended ? undefined : Pending;
  }

  override drop(): void {
    this.ended = true;
    this.clock = undefined;
    this.deadline.cancel();
  }

  reset(ms: number): void {
    this.time = checkNumber(ms, "reset: ms") + (this.clock?.now() ?? 0);
    this.relative = this.clock === undefined;
    if (this.ended) this.$owned = false;
    this.ended = false;
    const { waker } = this.deadline;
    this.deadline.cancel();
    waker.wake();
  }

  [waitsOn](now: number): string {
    return `sleep, ${timeLeft(this.time, this.relative ? 0 : now)}`;
  }
}

/** Waits `ms` milliseconds from its first poll. Zero or less is due at once, and `Infinity` never. Cancel-safe. */
export function sleep(ms: number): Sleep {
  return new SleepFuture(checkNumber(ms, "sleep: ms"), true);
}

/** Waits until the task's clock, `ctx.now()`, reaches `time`. Cancel-safe. */
export function sleepUntil(time: number): Sleep {
  return new SleepFuture(checkNumber(time, "sleepUntil: time"), false);
}
