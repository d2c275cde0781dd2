// A hierarchical timing wheel, after Varghese and Lauck, "Hashed and Hierarchical Timing Wheels" (1987).
//
// A tick is a whole millisecond since the wheel's start, read as digits of five bits. A timer is kept at the level of
// the highest digit in which its tick differs from the cursor, in the slot that this digit names. So every timer of a
// lower level comes before every timer of a higher one, and a bit mask per level finds the next without a search.
// When the cursor enters a slot above level 0, the slot's timers move down, in order, before any newer one can join
// them: timers of one millisecond stay in their order of insertion. Eleven levels cover every safe integer.

import { checkFunction, checkNumber } from "../util/checks.js";
import { isDue, SLACK_MS } from "./clock.js";

const DIGIT_BITS = 5;
const SLOTS = 2 ** DIGIT_BITS;
const LEVELS = 11;
/** Bitwise operators see 32 bits, so a tick is compared in two halves. The lower has this many digits. */
const LOW_LEVELS = 6;
const LOW_SPAN = SLOTS ** LOW_LEVELS;
const SLOT_SPANS = Array.from({ length: LEVELS }, (_, level) => SLOTS ** level);

/** A timer in a `TimerWheel`. */
export interface Timer<T> {
  readonly deadline: number;
  readonly value: T;
}

/** A timer with its links. Timers have links of their own, as V8 is slow on a list that meets more than four classes. */
export interface TimerNode<T> extends Timer<T> {
  slot: Slot<T> | undefined;
  previous: TimerNode<T> | undefined;
  next: TimerNode<T> | undefined;
}

/** The timers of one span of time, in their order of insertion. */
export class Slot<T> {
  first: TimerNode<T> | undefined = undefined;
  private last: TimerNode<T> | undefined = undefined;

  constructor(
    readonly wheel: TimerWheel<T>,
    /** Negative for the lists that are not part of a level. */
    readonly level = -1,
    readonly digit = 0,
  ) {}

  push(timer: TimerNode<T>): void {
    timer.slot = this;
    timer.previous = this.last;
    if (this.last === undefined) this.first = timer;
    else this.last.next = timer;
    this.last = timer;
  }

  remove(timer: TimerNode<T>): void {
    const { previous, next } = timer;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    timer.slot = timer.previous = timer.next = undefined;
  }

  earliest(): number {
    let earliest = Infinity;
    for (let timer = this.first; timer !== undefined; timer = timer.next) earliest = Math.min(earliest, timer.deadline);
    return earliest;
  }
}

/** Timers with O(1) insert and remove, for any length of time. It reads no clock: `advance` tells it the time. */
export class TimerWheel<T = unknown> {
  readonly #origin: number;
  readonly #slots: (Slot<T> | undefined)[] = new Array(LEVELS * SLOTS).fill(undefined);
  readonly #occupied = new Int32Array(LEVELS);
  /** Inserted behind the cursor. */
  readonly #overdue: Slot<T> = new Slot(this);
  /** Due, and about to be handed out. Until then, a callback can still remove them. */
  readonly #firing: Slot<T> = new Slot(this);
  #cursor = 0;
  #size = 0;
  #quietUntil = Infinity;

  /** `start` is the time now, in milliseconds. */
  constructor(start = 0) {
    this.#origin = Math.floor(checkFinite(start, "TimerWheel: start"));
  }

  /** How many timers it holds. */
  get size(): number {
    return this.#size;
  }

  /** The earliest deadline, or `undefined` if no timer will ever fire. */
  get nextDeadline(): number | undefined {
    const earliest = Math.min(this.#firing.earliest(), this.#overdue.earliest(), this.#next()?.earliest() ?? Infinity);
    return earliest === Infinity ? undefined : earliest;
  }

  /** @internal No timer is due before this. Unlike `nextDeadline` it scans no slot, but it may be early. */
  get quietUntil(): number {
    return this.#quietUntil;
  }

  /** Adds a timer. A deadline in the past fires at the next `advance`, and `Infinity` never does. */
  insert(deadline: number, value: T): Timer<T> {
    checkNumber(deadline, "TimerWheel.insert: deadline");
    const timer = { deadline, value, slot: undefined, previous: undefined, next: undefined };
    this.add(timer);
    return timer;
  }

  /** @internal */
  add(timer: TimerNode<T>): void {
    this.#size++;
    if (timer.deadline < this.#quietUntil) this.#quietUntil = timer.deadline;
    this.#place(timer);
  }

  /** Cancels a timer. Returns false if it has fired, was removed, or is not of this wheel. */
  remove(timer: Timer<T>): boolean {
    const { slot } = timer as TimerNode<T>;
    if (slot?.wheel !== this) return false;
    this.#unlink(slot, timer as TimerNode<T>);
    if (--this.#size === 0) this.#quietUntil = Infinity;
    return true;
  }

  /**
   * Removes the timers that are due at `now`, and calls `fire` with the value of each: by deadline to the millisecond,
   * then by insertion. What `fire` inserts waits for the next call. Returns how many fired.
   */
  advance(now: number, fire: (value: T) => void): number {
    checkFunction(fire, "TimerWheel.advance: fire");
    if (!isDue(this.#quietUntil, checkFinite(now, "TimerWheel.advance: now"))) return 0;
    this.#collectOverdue(now);
    this.#collect(now);
    let fired = 0;
    for (let timer = this.#firing.first; timer !== undefined; timer = this.#firing.first) {
      this.remove(timer);
      fired++;
      fire(timer.value);
    }
    this.#quietUntil = Math.min(this.#overdue.earliest(), this.#lowerBound(this.#next()));
    return fired;
  }

  #tickOf(time: number): number {
    return Math.min(Math.floor(time) - this.#origin, Number.MAX_SAFE_INTEGER);
  }

  #place(timer: TimerNode<T>): void {
    const tick = this.#tickOf(timer.deadline);
    if (tick < this.#cursor) {
      this.#overdue.push(timer);
      return;
    }
    const highDifference = Math.floor(tick / LOW_SPAN) ^ Math.floor(this.#cursor / LOW_SPAN);
    const level = highDifference === 0 ? highestDigit(tick ^ this.#cursor) : LOW_LEVELS + highestDigit(highDifference);
    const digit = Math.floor(tick / SLOT_SPANS[level]) & (SLOTS - 1);
    const index = level * SLOTS + digit;
    this.#slots[index] ??= new Slot(this, level, digit);
    this.#slots[index].push(timer);
    this.#occupied[level] |= 1 << digit;
  }

  #unlink(slot: Slot<T>, timer: TimerNode<T>): void {
    slot.remove(timer);
    if (slot.first === undefined && slot.level >= 0) this.#occupied[slot.level] &= ~(1 << slot.digit);
  }

  /** The occupied slot that comes first. */
  #next(): Slot<T> | undefined {
    for (let level = 0; level < LEVELS; level++) {
      const mask = this.#occupied[level];
      if (mask !== 0) return this.#slots[level * SLOTS + 31 - Math.clz32(mask & -mask)];
    }
    return undefined;
  }

  #firstTickOf(slot: Slot<T>): number {
    const span = SLOT_SPANS[slot.level];
    return this.#cursor - (this.#cursor % (span * SLOTS)) + slot.digit * span;
  }

  #lowerBound(slot: Slot<T> | undefined): number {
    if (slot === undefined) return Infinity;
    return slot.level === 0 ? slot.earliest() : this.#origin + this.#firstTickOf(slot);
  }

  #collectOverdue(now: number): void {
    if (this.#overdue.first === undefined) return;
    const timers: TimerNode<T>[] = [];
    for (let timer: TimerNode<T> | undefined = this.#overdue.first; timer !== undefined; timer = timer.next)
      timers.push(timer);
    timers.sort((a, b) => Math.floor(a.deadline) - Math.floor(b.deadline) || 0);
    for (const timer of timers) this.#fireIfDue(this.#overdue, timer, now);
  }

  #collect(now: number): void {
    const target = this.#tickOf(now + SLACK_MS);
    for (let slot = this.#next(); slot !== undefined; slot = this.#next()) {
      const tick = this.#firstTickOf(slot);
      if (tick > target) break;
      this.#cursor = tick;
      for (let timer = slot.first; timer !== undefined; ) {
        const { next } = timer;
        if (slot.level === 0) this.#fireIfDue(slot, timer, now);
        else {
          this.#unlink(slot, timer);
          this.#place(timer);
        }
        timer = next;
      }
      // What is left lies later in this very millisecond.
      if (slot.first !== undefined) return;
    }
    this.#cursor = Math.max(this.#cursor, target);
  }

  #fireIfDue(slot: Slot<T>, timer: TimerNode<T>, now: number): void {
    if (!isDue(timer.deadline, now)) return;
    this.#unlink(slot, timer);
    this.#firing.push(timer);
  }
}

function highestDigit(bits: number): number {
  return ((31 - Math.clz32(bits | 1)) / DIGIT_BITS) | 0;
}

function checkFinite(time: number, what: string): number {
  if (!Number.isFinite(checkNumber(time, what))) throw new RangeError(`${what} must be finite, not ${time}.`);
  return time;
}
