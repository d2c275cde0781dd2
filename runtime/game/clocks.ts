// Game time. There are two sources, the game's own time and the unscaled one, and with `exactTime` one more for each
// fixed phase. Each has one timer wheel. A group's time is a linear function of its source's, so a frame does nothing for
// a group that is asleep, and the game's time scale can change at no cost. Only a change of a group's own rate moves its
// timers.

import { SHARED_BOX, SLACK_MS } from "../../src/time/clock.js";
import type { Timeline, TimerEntry } from "../../src/time/deadline.js";
import type { Timers } from "../executor/timers.js";

/** A time that moves once a frame. */
export class FrameClock {
  time = 0;
  /** How far it moved last. */
  delta = 0;
  frame = 0;

  now(): number {
    return this.time;
  }

  advance(delta: number): void {
    this.time += delta;
    this.delta = delta;
    this.frame++;
  }
}

/** The time of one group. */
export class GroupClock implements Timeline {
  // A group's scripts share one box a frame, where handing each a fresh number would be garbage.
  private time = SHARED_BOX;
  private delta = SHARED_BOX;
  private frame: number;
  /** Its milliseconds for each of its source's. */
  rate = 1;
  /** Its time and its source's when the rate last changed. */
  private anchor: number;
  private sourceAnchor: number;

  constructor(
    private readonly source: FrameClock,
    private readonly timers: Timers,
    readonly isExact: boolean,
  ) {
    this.time = this.anchor = this.sourceAnchor = source.time;
    this.frame = source.frame;
  }

  now(): number {
    if (this.frame !== this.source.frame) this.catchUp();
    return this.time;
  }

  /** How far it moved in this frame, if `now()` was asked in the last one and in this. */
  lastDelta(): number {
    return this.delta;
  }

  /** The caller must arm the group's timers again. */
  setRate(rate: number): void {
    this.anchor = this.now();
    this.sourceAnchor = this.source.time;
    this.rate = rate;
  }

  arm(timer: TimerEntry): void {
    timer.deadline = this.sourceTimeAt(timer.time);
    this.timers.arm(timer);
  }

  disarm(timer: TimerEntry): void {
    this.timers.disarm(timer);
  }

  private catchUp(): void {
    const { source, rate } = this;
    const unchanged = rate === 1 && this.anchor === this.sourceAnchor;
    const time = unchanged ? source.time : this.anchor + (source.time - this.sourceAnchor) * rate;
    this.delta = source.delta * rate;
    this.time = time;
    this.frame = source.frame;
  }

  private sourceTimeAt(time: number): number {
    if (this.rate === 1) return time + (this.sourceAnchor - this.anchor);
    // The wheel allows the slack in the source's milliseconds, and the waiting future in the group's.
    const ahead = time - SLACK_MS - this.anchor;
    return ahead <= 0 ? this.sourceAnchor : this.sourceAnchor + ahead / this.rate + SLACK_MS;
  }
}
