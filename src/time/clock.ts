import { checkFlag, checkNumber } from "../util/checks.js";
import { checkOptions } from "../util/options.js";

/** A source of monotonic milliseconds. */
export interface Clock {
  now(): number;
}

/** Sixty frames of 1000 / 60 ms add up to just under a second. Without this slack, a timer would be a frame late. */
export const SLACK_MS = 0.001;

/**
 * The first value of a field that holds a time. V8 gives each field that has only ever held numbers a box of its own,
 * but lets a field that once held something else share the box of the number that is stored in it.
 */
export const SHARED_BOX = null as unknown as number;

/** `setTimeout` fires at once for any delay above this, 24.8 days. */
export const LONGEST_TIMEOUT_MS = 0x7fff_ffff;

/** Whether a deadline has come. Timers and the futures that wait for them agree, because both ask here. */
export function isDue(deadline: number, now: number): boolean {
  return now >= deadline - SLACK_MS;
}

/** `clock`, if it is a `ManualClock`. It does not name the class, which a game's bundle would then have to keep. */
export function asManual(clock: Clock): ManualClock | undefined {
  return (clock as Partial<ManualClock>).$manual;
}

/** A clock that starts at 0 and moves only when told. */
export class ManualClock implements Clock {
  /** Whether an executor with nothing else to do moves the clock to its next timer. */
  readonly autoAdvance: boolean;
  /** @internal The executors that run on the event loop, and so must hear when time moves. */
  readonly listeners = new Set<{ wake(): void }>();
  #time = 0;

  constructor(options: { autoAdvance?: boolean } = {}) {
    const { autoAdvance = false } = checkOptions(options, "new ManualClock({ autoAdvance: true })", ["autoAdvance"]);
    this.autoAdvance = checkFlag(autoAdvance, "ManualClock: autoAdvance");
  }

  /** @internal */
  get $manual(): this {
    return this;
  }

  /** The time, in milliseconds. */
  now(): number {
    return this.#time;
  }

  /** Moves the clock forward. Timers that are now due fire in their executor's next tick. */
  advance(ms: number): void {
    if (checkNumber(ms, "ManualClock.advance: ms") < 0 || ms === Infinity) {
      throw new RangeError(`ManualClock.advance: time only moves forward, by a finite step, not by ${ms}.`);
    }
    this.advanceTo(this.#time + ms);
  }

  /** @internal Exact, where adding a difference would round. */
  advanceTo(time: number): void {
    this.#time = Math.max(this.#time, time);
    for (const listener of this.listeners) listener.wake();
  }
}
