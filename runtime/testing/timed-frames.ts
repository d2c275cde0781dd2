import { type Context, Pending, type Poll } from "../../src/future/poll.js";
import { SLACK_MS } from "../../src/time/clock.js";
import { Deadline } from "../../src/time/deadline.js";

/** The frames of a script under test that has no game: one at each multiple of `frameMs` on its clock. */
export class TimedFrames {
  private readonly deadline = new Deadline();
  private since: number | undefined = undefined;

  constructor(private readonly frameMs: number) {}

  /** Gives the time since the last frame that it gave, or since its first poll. */
  poll(ctx: Context): Poll<number> {
    const now = ctx.now();
    const since = this.since ?? now;
    const next = (Math.floor((since + SLACK_MS) / this.frameMs) + 1) * this.frameMs;
    const isDue = this.deadline.hasCome(ctx, next, now);
    this.since = isDue ? now : since;
    return isDue ? now - since : Pending;
  }

  drop(): void {
    this.deadline.cancel();
  }
}
