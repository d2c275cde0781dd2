import type { Waker } from "../../src/future/poll.js";
import { type Clock, isDue, ManualClock, SHARED_BOX } from "../../src/time/clock.js";
import { TimerNode, TimerWheel } from "../../src/time/timer-wheel.js";

/** The time that a task lives on. */
export interface Timeline extends Clock {
  /** Only in a game: whether it has `exactTime`. */
  readonly isExact?: boolean;
  arm(timer: TimerEntry): void;
  disarm(timer: TimerEntry): void;
}

/** Whoever keeps a list of its timers, so as to leave none behind. */
export interface TimerOwner {
  firstTimer: TimerEntry | undefined;
  readonly runtime: { readonly timeline: Timeline };
}

/**
 * What `ctx.wakeAt` returns: a timer, linked to the other timers of its task. A timer lives long enough for the garbage
 * collector to copy it, which is most of its cost, so each field counts.
 */
export class TimerEntry extends TimerNode<Waker> implements Waker {
  private previousOfOwner: TimerEntry | undefined = undefined;
  nextOfOwner: TimerEntry | undefined;
  private owner: TimerOwner | undefined;
  /** On the task's clock. */
  readonly time: number = SHARED_BOX;
  /** On the wheel's clock, which differs in a game. */
  deadline: number = SHARED_BOX;

  constructor(
    time: number,
    private readonly waker: Waker,
    owner: TimerOwner,
  ) {
    super();
    this.time = this.deadline = time;
    this.owner = owner;
    this.nextOfOwner = owner.firstTimer;
    if (owner.firstTimer !== undefined) owner.firstTimer.previousOfOwner = this;
    owner.firstTimer = this;
    owner.runtime.timeline.arm(this);
  }

  /** The wheel hands out values, and firing has to go through the entry. */
  get value(): Waker {
    return this;
  }

  /** It has neither fired nor been cancelled. */
  get isSet(): boolean {
    return this.owner !== undefined;
  }

  isSetFor(waker: Waker, time: number): boolean {
    return this.isSet && this.waker === waker && this.time === time;
  }

  cancel(): void {
    const { owner, previousOfOwner: previous, nextOfOwner: next } = this;
    if (owner === undefined) return;
    if (previous === undefined) owner.firstTimer = next;
    else previous.nextOfOwner = next;
    if (next !== undefined) next.previousOfOwner = previous;
    this.owner = this.previousOfOwner = this.nextOfOwner = undefined;
    owner.runtime.timeline.disarm(this);
  }

  /** Fires it. */
  wake(): void {
    this.cancel();
    this.waker.wake();
  }
}

const wake = (timer: Waker): void => timer.wake();

/** A clock and the wheel of the timers that are set on it. */
export class Timers implements Timeline {
  readonly wheel: TimerWheel<Waker>;
  /** The clock, if it is one that only moves when told. */
  readonly manual: ManualClock | undefined;

  constructor(
    private readonly clock: Clock,
    /** Called when the last timer has gone. */
    private readonly onNone: () => void = () => {},
  ) {
    this.wheel = new TimerWheel(clock.now());
    this.manual = clock instanceof ManualClock ? clock : undefined;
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
    this.wheel.advance(this.clock.now(), wake);
  }

  /** How long the thread may sleep before it must look again. `Infinity` if waiting brings no timer closer. */
  quietMs(): number {
    if (this.hasDue()) return 0;
    return this.manual === undefined ? Math.max(0, this.wheel.quietUntil - this.clock.now()) : Infinity;
  }
}
