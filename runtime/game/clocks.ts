// Game time. There are two sources, the game's own time and the unscaled one, or with `exactTime` those two for each
// phase. Each has one timer wheel. A group's time is a linear function of its source's, so a frame does nothing for a group
// that is asleep, and the game's time scale can change at no cost. Only a change of a group's own rate moves its timers.

import { SHARED_BOX, SLACK_MS } from "../../src/time/clock.js";
import type { Timeline, TimerEntry } from "../../src/time/deadline.js";
import type { Timers } from "../executor/timers.js";

/** A source of time. */
export class FrameClock {
  // Its scripts share one box a frame, where handing each a fresh number would be garbage.
  time = SHARED_BOX;
  /** The time of the latest frame, and its length. */
  target = 0;
  delta = SHARED_BOX;
  /** How often it has been moved. */
  moves = 0;
  /** The clock whose timer it has stopped at. */
  leader: GroupClock | undefined = undefined;

  constructor() {
    this.time = this.delta = 0;
  }

  now(): number {
    return this.time;
  }

  advance(delta: number): void {
    this.extend(delta);
    this.time = this.target;
  }

  /** Begins a frame, and stays at its time. */
  extend(delta: number): void {
    this.target += delta;
    this.delta = delta;
    this.moves++;
  }

  /** It never goes back. */
  moveTo(time: number): void {
    this.time = Math.max(this.time, time);
    this.leader = undefined;
    this.moves++;
  }
}

/** The time of one group. */
export class GroupClock implements Timeline {
  /** Its time differs from its source's, or may. Then it works that out, and its delta, once for each move. */
  private differs = false;
  private time = SHARED_BOX;
  private delta = SHARED_BOX;
  private moves: number;
  /** Its milliseconds for each of its source's. */
  rate = 1;
  /** Its time and its source's when the rate last changed. */
  private anchor: number;
  private sourceAnchor: number;

  constructor(
    private readonly source: FrameClock,
    private readonly timers: Timers,
    private readonly isExact: boolean,
  ) {
    this.time = this.anchor = this.sourceAnchor = source.time;
    this.moves = source.moves;
    this.differs = isExact;
  }

  now(): number {
    return this.differs === false ? this.source.time : this.ownTime();
  }

  private ownTime(): number {
    if (this.moves !== this.source.moves) this.catchUp();
    return this.time;
  }

  /** Its time when its source's is `sourceTime`. */
  timeAt(sourceTime: number): number {
    const unchanged = this.rate === 1 && this.anchor === this.sourceAnchor;
    return unchanged ? sourceTime : this.anchor + (sourceTime - this.sourceAnchor) * this.rate;
  }

  /** Its time at the end of the frame, which with `exactTime` may be still to come. */
  timeOfFrame(): number {
    return this.timeAt(this.source.target);
  }

  /** Moves its source to the deadline of `timer`, and itself to the timer's own time: converting back would round. */
  moveTo(timer: TimerEntry): void {
    const time = Math.max(this.now(), timer.time);
    this.source.moveTo(timer.deadline);
    this.catchUp();
    this.time = time;
    this.source.leader = this;
  }

  /** Takes over the time and the rate of the same group's clock on another source. */
  follow(other: GroupClock): this {
    this.time = this.anchor = other.timeAt(this.source.time);
    this.rate = other.rate;
    return this;
  }

  /** How far it moved in this frame, if `now()` was asked in the last one and in this. */
  lastDelta(): number {
    return this.differs === false ? this.source.delta : this.delta;
  }

  /** The caller must arm the group's timers again. */
  setRate(rate: number): void {
    this.differs = true;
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
    const { leader } = source;
    this.delta = source.delta * rate;
    // A fast clock magnifies the rounding of its source's time. Groups of one rate agree by reading each other instead.
    if (leader?.rate !== rate || rate === 0) this.time = this.timeAt(source.time);
    else this.time = leader.time + (this.anchor - leader.anchor + (leader.sourceAnchor - this.sourceAnchor) * rate);
    this.moves = source.moves;
  }

  private sourceTimeAt(time: number): number {
    if (this.rate === 1) return time + (this.sourceAnchor - this.anchor);
    if (this.isExact && this.rate > 0) return this.sourceAnchor + (time - this.anchor) / this.rate;
    // The wheel allows the slack in the source's milliseconds, and the waiting future in the group's.
    const ahead = time - SLACK_MS - this.anchor;
    return ahead <= 0 ? this.sourceAnchor : this.sourceAnchor + ahead / this.rate + SLACK_MS;
  }
}
