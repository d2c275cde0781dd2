// Protocol. One word counts arrivals, and wraps after a whole number of rounds. An arrival adds one with a
// compare-and-swap, and the count before it is its ticket. Divided by `parties`, a ticket gives its round and the count
// gives the round that is filling. So a ticket has passed once the two differ, and nobody has to reset anything. A
// withdrawal takes one off, with a compare-and-swap that fails if the round has filled meanwhile.
//
// Why no wake-up is lost. Only the arrival that fills a round lets anybody pass, and it notifies afterwards.
//
// A ticket must be used before the count has gone all the way round, which takes about 2^31 arrivals.

import { track } from "../../future/debug-hooks.js";
import type { Future } from "../../future/future.js";
import { Pending, type Poll } from "../../future/poll.js";
import { show } from "../../util/checks.js";
import { LINE_BYTES } from "../memory.js";
import { type Layout, Region } from "../region.js";
import { EventCount } from "../wake/event-count.js";
import { LocalEventCount } from "../wake/local-waiters.js";
import { SharedWait, waitsAreAbandoned } from "../wake/wait.js";

const ARRIVALS = EventCount.WORDS;

const LAYOUT: Layout = { kind: "SharedBarrier", counts: "parties", bodyBytes: () => LINE_BYTES };

/** Holds tasks on any thread back until `parties` of them have arrived, then lets them go and starts the next round. */
export class SharedBarrier {
  /** Send this to another thread, and open it there with `SharedBarrier.from`. */
  readonly buffer: SharedArrayBuffer;
  readonly #parties: number;
  /** Where the count wraps. */
  readonly #tickets: number;
  readonly #eventCount: LocalEventCount;
  readonly #words: Int32Array;

  /** Opens the barrier whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): SharedBarrier {
    return new SharedBarrier(Region.open(LAYOUT, buffer));
  }

  /** A barrier for rounds of `parties` arrivals. */
  constructor(parties: number);
  /** @internal */
  constructor(region: Region);
  constructor(source: number | Region) {
    const region = source instanceof Region ? source : Region.create(LAYOUT, source);
    this.buffer = region.buffer;
    this.#parties = region.capacity;
    this.#tickets = 2 ** 31 - (2 ** 31 % region.capacity);
    this.#eventCount = new LocalEventCount(region);
    this.#words = region.line();
  }

  /**
   * Arrives at the first poll, and waits for the rest. The last to arrive is the round's one leader. Cancel-safe: a
   * drop before the round is full withdraws the arrival.
   */
  wait(): Future<{ isLeader: boolean }> {
    if (!waitsAreAbandoned()) return track("SharedBarrier.wait", this.#arriveAndWait());
    throw new Error(
      "SharedBarrier.wait: a portable future would arrive anew at each poll. " +
        "Keep the ticket from arrive() in its state, and poll waitFor(ticket).",
    );
  }

  /** Like `wait`, but blocks the thread. */
  waitSync(): { isLeader: boolean } {
    return this.#arriveAndWait().block("SharedBarrier.waitSync");
  }

  /** Arrives for good, without waiting. Gives a ticket for `waitFor`: a whole number from 0 that fits an `"i32"`. */
  arrive(): number {
    for (;;) {
      const ticket = this.#arrivals;
      if (!this.#swap(ticket, (ticket + 1) % this.#tickets)) continue;
      if (this.#leads(ticket)) this.#eventCount.notify();
      return ticket;
    }
  }

  /** Waits, on any thread, until the round of `ticket` is full. Cancel-safe: the arrival stands, and the ticket too. */
  waitFor(ticket: number): Future<{ isLeader: boolean }> {
    this.#checkTicket(ticket, "SharedBarrier.waitFor");
    return track(
      "SharedBarrier.waitFor",
      this.#wait(() => this.#tryPass(ticket)),
    );
  }

  /** Like `waitFor`, but blocks the thread. */
  waitForSync(ticket: number): { isLeader: boolean } {
    this.#checkTicket(ticket, "SharedBarrier.waitForSync");
    return this.#wait(() => this.#tryPass(ticket)).block("SharedBarrier.waitForSync");
  }

  /** Whether the round of `ticket` is full. */
  hasPassed(ticket: number): boolean {
    this.#checkTicket(ticket, "SharedBarrier.hasPassed");
    return this.#tryPass(ticket) !== Pending;
  }

  /** @internal Sets the count of an unused barrier to `rounds` before its wrap, so that tests can reach that. */
  startBeforeWrap(rounds: number): this {
    this.#words[ARRIVALS] = this.#tickets - rounds * this.#parties;
    return this;
  }

  get #arrivals(): number {
    return Atomics.load(this.#words, ARRIVALS);
  }

  #arriveAndWait(): SharedWait<{ isLeader: boolean }> {
    let ticket: number | undefined;
    const attempt = (): Poll<{ isLeader: boolean }> => {
      ticket ??= this.arrive();
      return this.#tryPass(ticket);
    };
    return this.#wait(attempt, () => {
      if (ticket !== undefined) this.#withdraw(ticket);
      ticket = undefined;
    });
  }

  #wait(attempt: () => Poll<{ isLeader: boolean }>, onDrop?: () => void): SharedWait<{ isLeader: boolean }> {
    return new SharedWait(this.#eventCount, `a SharedBarrier of ${this.#parties}`, attempt, onDrop);
  }

  #tryPass(ticket: number): Poll<{ isLeader: boolean }> {
    return this.#inSameRound(ticket, this.#arrivals) ? Pending : { isLeader: this.#leads(ticket) };
  }

  #withdraw(ticket: number): void {
    for (;;) {
      const arrivals = this.#arrivals;
      if (!this.#inSameRound(ticket, arrivals) || this.#swap(arrivals, arrivals - 1)) return;
    }
  }

  #swap(from: number, to: number): boolean {
    return Atomics.compareExchange(this.#words, ARRIVALS, from, to) === from;
  }

  #inSameRound(a: number, b: number): boolean {
    return Math.floor(a / this.#parties) === Math.floor(b / this.#parties);
  }

  #leads(ticket: number): boolean {
    return (ticket + 1) % this.#parties === 0;
  }

  #checkTicket(ticket: number, who: string): void {
    if (Number.isInteger(ticket) && ticket >= 0 && ticket < this.#tickets) return;
    const message = `${who} takes the ticket that arrive() gave, not ${show(ticket)}.`;
    throw typeof ticket === "number" ? new RangeError(message) : new TypeError(message);
  }
}
