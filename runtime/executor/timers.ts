import { asManual, type Clock, isDue, type ManualClock } from "../../src/time/clock.js";
import type { Timeline, TimerEntry } from "../../src/time/deadline.js";
import { TimerWheel } from "../../src/time/timer-wheel.js";

const fire = (timer: TimerEntry): void => timer.fire();

/** A clock and the wheel of the timers that are set on it. */
export class Timers implements Timeline {
  readonly wheel: TimerWheel<TimerEntry>;
  /** The clock, if it is one that only moves when told. */
  readonly manual: ManualClock | undefined;

  constructor(
    private readonly clock: Clock,
    /** Called when the last timer has gone. */
    private readonly onNone: () => void = () => {},
  ) {
    this.wheel = new TimerWheel(clock.now());
    this.manual = asManual(clock);
  }

  /** How many timers are set. */
  get size(): number {
    return this.wheel.size;
  }

  now(): number {
    return this.clock.now();
  }

  arm(timer: TimerEntry): void {
    if (timer.deadline !== Infinity) this.wheel.add(timer);
  }

  disarm(timer: TimerEntry): void {
    if (this.wheel.remove(timer) && this.wheel.size === 0) this.onNone();
  }

  /** May say yes too early, but not twice in a row. */
  hasDue(): boolean {
    return this.wheel.size > 0 && isDue(this.wheel.quietUntil, this.clock.now());
  }

  fireDue(): void {
    if (this.wheel.size > 0) this.advance();
  }

  private advance(): void {
    this.wheel.advance(this.clock.now(), fire);
  }

  /** How long the thread may sleep before it must look again. `Infinity` if waiting brings no timer closer. */
  quietMs(): number {
    if (this.hasDue()) return 0;
    return this.manual === undefined ? Math.max(0, this.wheel.quietUntil - this.clock.now()) : Infinity;
  }
}
