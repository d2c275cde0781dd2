// The timers of one phase under `exactTime`. A frame is a discrete-event simulation: the phase's clock stops at each
// timer's time on its way to the frame's, and the scripts run there until they all wait. No future has to know of it.

import { PriorityQueue } from "@datastructures-js/priority-queue";
import { isDue, SLACK_MS } from "../../src/time/clock.js";
import type { TimerEntry } from "../../src/time/deadline.js";
import { Timers } from "../executor/timers.js";
import { FrameClock, type GroupClock } from "./clocks.js";

/** A timer that is due by the end of the frame. */
interface Near {
  readonly timer: TimerEntry;
  readonly clock: GroupClock;
  readonly deadline: number;
  readonly order: number;
}

/** A clock that follows its target by way of its timers. */
export class ExactTimers extends Timers {
  /** The wheel orders by whole milliseconds, and a fast group has hours in one. So near timers are sorted here. */
  private readonly sorted = new PriorityQueue<Near>((a, b) => a.deadline - b.deadline || a.order - b.order);
  /** Those of them that are still set. */
  private readonly near = new Map<TimerEntry, Near>();
  private orders = 0;

  constructor(readonly source = new FrameClock()) {
    super(source);
  }

  override get size(): number {
    return super.size + this.near.size;
  }

  /** Moves the target on. */
  extend(delta: number): void {
    this.source.extend(delta);
    this.wheel.advance(this.source.target, (timer) => this.arm(timer));
  }

  /** Moves the clock to the next timer, and says whether that is before the target. If not, the clock has arrived. */
  moveToNext(): boolean {
    const next = this.first();
    // Sixty frames add up to just under a second. A timer that is due within such an error still keeps its own time.
    const slack = SLACK_MS / Math.max(1, next?.clock.rate ?? 1);
    if (next === undefined || next.deadline > this.source.target + slack) {
      this.skipToTarget();
      return false;
    }
    this.source.moveTo(next.deadline);
    next.clock.roundTo(next.timer.time);
    return next.deadline < this.source.target - slack;
  }

  skipToTarget(): void {
    this.source.moveTo(this.source.target);
  }

  override arm(timer: TimerEntry): void {
    const { deadline } = timer;
    if (!isDue(deadline, this.source.target)) {
      super.arm(timer);
      return;
    }
    const entry = { timer, deadline, clock: timer.timeline as GroupClock, order: this.orders++ };
    this.near.set(timer, entry);
    this.sorted.push(entry);
  }

  override disarm(timer: TimerEntry): void {
    if (!this.near.delete(timer)) super.disarm(timer);
  }

  override hasDue(): boolean {
    const next = this.first();
    return next !== undefined && (next.deadline <= this.source.time || isDue(next.timer.time, next.clock.now()));
  }

  /** In the order in which an executor's wheel would fire them. */
  override fireDue(): void {
    if (!this.hasDue()) return;
    const due: Near[] = [];
    while (this.hasDue()) due.push(this.sorted.pop() as Near);
    due.sort((a, b) => Math.floor(a.timer.time) - Math.floor(b.timer.time) || a.order - b.order);
    for (const entry of due) if (this.near.get(entry.timer) === entry) entry.timer.fire();
  }

  private first(): Near | undefined {
    const { sorted, near } = this;
    for (let entry = sorted.front(); entry !== null; entry = sorted.front()) {
      if (near.get(entry.timer) === entry) return entry;
      sorted.pop();
    }
    return undefined;
  }
}
