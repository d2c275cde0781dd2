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
  readonly time: number;
  readonly order: number;
}

/** Times that differ on a fast clock may round to one deadline. */
const byDeadline = (a: Near, b: Near): number => a.deadline - b.deadline || a.time - b.time || a.order - b.order;

/** By how many whole milliseconds a due timer is behind its own clock. The clocks of two groups need not agree. */
const overdueMs = ({ clock, time }: Near): number => Math.floor(clock.now() + SLACK_MS) - Math.floor(time);

/** A clock that follows its target by way of its timers. */
export class ExactTimers extends Timers {
  /** The wheel orders by whole milliseconds, and a fast group has hours in one. So near timers are sorted here. */
  private readonly sorted = new PriorityQueue<Near>(byDeadline);
  /** Those of them that are still set. */
  private readonly near = new Map<TimerEntry, Near>();
  /** The order in which the timers were set. A timer keeps its place when a pause or a change of rate moves it. */
  private readonly orders = new Map<TimerEntry, number>();
  private nextOrder = 0;

  /** A scheduler knows one set of timers at a time, so the scaled ones count and fire those of `unscaled` too. */
  constructor(
    private readonly unscaled?: ExactTimers,
    readonly source = new FrameClock(),
  ) {
    super(source);
  }

  override get size(): number {
    return super.size + this.near.size + (this.unscaled?.size ?? 0);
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
    next.clock.moveTo(next.timer);
    return next.deadline < this.source.target - slack;
  }

  skipToTarget(): void {
    this.source.moveTo(this.source.target);
  }

  override arm(timer: TimerEntry): void {
    const { deadline, time } = timer;
    const order = this.orders.get(timer) ?? this.nextOrder++;
    this.orders.set(timer, order);
    if (!isDue(deadline, this.source.target)) {
      super.arm(timer);
      return;
    }
    const entry = { timer, deadline, time, clock: timer.timeline as GroupClock, order };
    this.near.set(timer, entry);
    this.sorted.push(entry);
  }

  override disarm(timer: TimerEntry): void {
    if (!timer.isSet) this.orders.delete(timer);
    if (!this.near.delete(timer)) super.disarm(timer);
  }

  override hasDue(): boolean {
    return this.isFirstDue() || this.unscaled?.hasDue() === true;
  }

  override fireDue(): void {
    if (this.isFirstDue()) this.fireOwn();
    this.unscaled?.fireDue();
  }

  /** In the order in which an executor's wheel would fire them. */
  private fireOwn(): void {
    const due: Near[] = [];
    while (this.isFirstDue()) due.push(this.sorted.pop() as Near);
    due.sort((a, b) => overdueMs(b) - overdueMs(a) || a.order - b.order);
    for (const entry of due) if (this.near.get(entry.timer) === entry) entry.timer.fire();
  }

  private isFirstDue(): boolean {
    const next = this.first();
    return next !== undefined && isDue(next.time, next.clock.now());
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
