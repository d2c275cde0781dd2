import type { Context, Waker } from "../future/poll.js";
import { isDue } from "./clock.js";

/** What `ctx.wakeAt` returns. One from a user's own context cannot say what it is set for. */
export interface SetTimer {
  cancel(): void;
  isSetFor?(waker: Waker, time: number): boolean;
}

/** A timer that wakes `ctx.waker` at `time`: `timer` itself if it does so, which keeps its place in the order. */
export function renewTimer(timer: SetTimer | undefined, ctx: Context, time: number): SetTimer | undefined {
  // Taken even for a time that never comes, which tells `debug` that the silence is meant.
  const { waker } = ctx;
  if (timer?.isSetFor?.(waker, time)) return timer;
  timer?.cancel();
  return time === Infinity ? undefined : ctx.wakeAt(time);
}

/** The timer of a future that waits for a time: set at most once per waker and time, and cancelled when done. */
export class Deadline {
  private timer: SetTimer | undefined = undefined;

  /** Whether `time` has come. If not, `ctx.waker` is woken when it does. */
  poll(ctx: Context, time: number, now: number): boolean {
    const due = isDue(time, now);
    if (due) this.cancel();
    else this.timer = renewTimer(this.timer, ctx, time);
    return due;
  }

  cancel(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }
}

/** How long until `time`, for a dump. */
export function timeLeft(time: number, now: number): string {
  return `${Math.max(0, Math.round(time - now))} ms left`;
}
