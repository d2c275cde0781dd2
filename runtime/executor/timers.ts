import type { Waker } from "../../src/future/poll.js";
import { type Clock, isDue, ManualClock, SHARED_BOX } from "../../src/time/clock.js";
import { TimerNode, TimerWheel } from "../../src/time/timer-wheel.js";

/** The time that a task lives on. */
export interface Timeline extends Clock {
  arm(alarm: Alarm): void;
  disarm(alarm: Alarm): void;
}

/** Whoever keeps a list of its alarms, so as to leave none behind. */
export interface AlarmHolder {
  firstAlarm: Alarm | undefined;
  readonly realm: { readonly timeline: Timeline };
}

/**
 * What `ctx.wakeAt` returns: a timer, linked to the other timers of its task. A timer lives long enough for the garbage
 * collector to copy it, which is most of its cost, so each field counts.
 */
export class Alarm extends TimerNode<Waker> implements Waker {
  private previousOfHolder: Alarm | undefined = undefined;
  nextOfHolder: Alarm | undefined;
  private holder: AlarmHolder | undefined;
  /** On the task's clock. */
  readonly time: number = SHARED_BOX;
  /** On the wheel's clock, which differs in a game. */
  deadline: number = SHARED_BOX;

  constructor(
    time: number,
    private readonly waker: Waker,
    holder: AlarmHolder,
  ) {
    super();
    this.time = this.deadline = time;
    this.holder = holder;
    this.nextOfHolder = holder.firstAlarm;
    if (holder.firstAlarm !== undefined) holder.firstAlarm.previousOfHolder = this;
    holder.firstAlarm = this;
    holder.realm.timeline.arm(this);
  }

  /** The wheel hands out values, and firing has to go through the alarm. */
  get value(): Waker {
    return this;
  }

  /** It has neither fired nor been cancelled. */
  get isSet(): boolean {
    return this.holder !== undefined;
  }

  isSetFor(waker: Waker, time: number): boolean {
    return this.isSet && this.waker === waker && this.time === time;
  }

  cancel(): void {
    const { holder, previousOfHolder: previous, nextOfHolder: next } = this;
    if (holder === undefined) return;
    if (previous === undefined) holder.firstAlarm = next;
    else previous.nextOfHolder = next;
    if (next !== undefined) next.previousOfHolder = previous;
    this.holder = this.previousOfHolder = this.nextOfHolder = undefined;
    holder.realm.timeline.disarm(this);
  }

  /** Fires it. */
  wake(): void {
    this.cancel();
    this.waker.wake();
  }
}

const wake = (alarm: Waker): void => alarm.wake();

/** A clock and the wheel of the alarms that are set on it. */
export class Timers implements Timeline {
  readonly wheel: TimerWheel<Waker>;
  /** The clock, if it is one that only moves when told. */
  readonly manual: ManualClock | undefined;

  constructor(
    private readonly clock: Clock,
    /** Called when the last alarm has gone. */
    private readonly onNone: () => void = () => {},
  ) {
    this.wheel = new TimerWheel(clock.now());
    this.manual = clock instanceof ManualClock ? clock : undefined;
  }

  now(): number {
    return this.clock.now();
  }

  arm(alarm: Alarm): void {
    if (alarm.deadline !== Infinity) this.wheel.add(alarm);
  }

  disarm(alarm: Alarm): void {
    if (this.wheel.remove(alarm) && this.wheel.size === 0) this.onNone();
  }

  /** May say yes too early, but not twice in a row. */
  hasDue(): boolean {
    return this.wheel.size > 0 && isDue(this.wheel.quietUntil, this.clock.now());
  }

  fireDue(): void {
    if (this.wheel.size > 0) this.advance();
  }

  private advance(): void {
    this.wheel.advance(this.clock.now(), wake);
  }

  /** How long the thread may sleep before it must look again. `Infinity` if waiting brings no alarm closer. */
  quietMs(): number {
    if (this.hasDue()) return 0;
    return this.manual === undefined ? Math.max(0, this.wheel.quietUntil - this.clock.now()) : Infinity;
  }
}
