import { type Context, noopWaker, type Waker } from "../future/poll.js";
import { isDue } from "./clock.js";

/** The timer of a future that waits for a time: set at most once per waker and time, and cancelled when done. */
export class Deadline {
  /** The waker of the latest poll, while a timer is set for it. */
  waker: Waker = noopWaker;
  private timer: { cancel(): void; readonly armedFor?: number } | undefined = undefined;

  /** Whether `time` has come. If not, `ctx.waker` is woken when it does. */
  poll(ctx: Context, time: number, now: number): boolean {
    if (isDue(time, now)) {
      this.cancel();
      return true;
    }
    // Keeping the timer keeps its place in the order. One from a user's own context cannot say that it is still set.
    if (this.waker === ctx.waker && this.timer?.armedFor === time) return false;
    this.cancel();
    this.waker = ctx.waker;
    if (time !== Infinity) this.timer = ctx.wakeAt(time);
    return false;
  }

  cancel(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.waker = noopWaker;
  }
}

/** How long until `time`, for a dump. */
export function timeLeft(time: number, now: number): string {
  return `${Math.max(0, Math.round(time - now))} ms left`;
}
