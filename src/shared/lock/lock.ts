// The lock inside SharedMutex and SpinLock.
//
// Protocol. One word counts up, modulo 2^32: it is even while the lock is free, and odd while it is held. Locking and
// unlocking are each one compare-and-swap that adds one. So every hold has a number of its own, and a guard whose hold
// was ended by `unlock()` cannot end the next one.
//
// Why no wake-up is lost. An attempt fails only if the lock was held at some moment after the waiter read the event
// count, and the end of every hold is followed by a notification.

import type { Region } from "../region.js";
import { EventCount } from "../wake/event-count.js";
import { LocalEventCount } from "../wake/local-waiters.js";
import { SharedHold } from "./guard.js";

const TURN = EventCount.WORDS;
/** No hold has an even number. */
const NONE = 0;

/** A view of a lock for one holder at a time. */
export class Lock {
  readonly eventCount: LocalEventCount;
  private readonly words: Int32Array;

  constructor(
    region: Region,
    readonly kind: string,
  ) {
    this.eventCount = new LocalEventCount(region);
    this.words = region.line();
  }

  /** The number of the present hold, or `NONE`. */
  get holder(): number {
    const turn = Atomics.load(this.words, TURN);
    return turn & 1 ? turn : NONE;
  }

  get locked(): boolean {
    return this.holder !== NONE;
  }

  /** A guard that does not hold the lock yet. */
  newHold(): SharedHold {
    return new LockHold(this);
  }

  /** The number of the new hold, or `NONE` if the lock is taken. */
  tryBegin(): number {
    const turn = Atomics.load(this.words, TURN);
    return (turn & 1) === 0 && this.advance(turn) ? turn + 1 : NONE;
  }

  /** Ends the hold with this number, and says whether it was the present one. */
  end(holder: number): boolean {
    if (holder === NONE || !this.advance(holder)) return false;
    this.eventCount.notify();
    return true;
  }

  /** Ends the present hold, whoever has it. */
  unlock(): void {
    if (this.end(this.holder)) return;
    throw new Error(`${this.kind}.unlock: it is not locked. End each hold once, with its guard or with unlock().`);
  }

  private advance(turn: number): boolean {
    return Atomics.compareExchange(this.words, TURN, turn, (turn + 1) | 0) === turn;
  }
}

class LockHold extends SharedHold {
  private number = NONE;

  constructor(private readonly lock: Lock) {
    super(lock.eventCount, `a ${lock.kind}`);
  }

  get held(): boolean {
    return this.number !== NONE && this.number === this.lock.holder;
  }

  protected tryBegin(): boolean {
    this.number = this.lock.tryBegin();
    return this.number !== NONE;
  }

  end(): void {
    const { number } = this;
    this.number = NONE;
    this.lock.end(number);
  }
}
