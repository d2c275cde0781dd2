// Protocol. One word counts the permits that are taken. Taking and giving back are each a compare-and-swap that keeps
// it between zero and the total, and that is repeated only because another one took effect.
//
// Why no wake-up is lost. An attempt fails only if too many permits were taken after the waiter read the event count,
// and each release of permits is followed by a notification. All waiters try again, so it does not matter how many each
// one wants.

import { track } from "../../future/debug-hooks.js";
import type { Future } from "../../future/future.js";
import type { Guard } from "../../sync/lock.js";
import { checkCount } from "../../util/checks.js";
import { LINE_BYTES } from "../memory.js";
import { type Layout, Region } from "../region.js";
import { EventCount } from "../wake/event-count.js";
import { LocalEventCount } from "../wake/local-waiters.js";
import { SharedHold } from "./guard.js";

const TAKEN = EventCount.WORDS;

const LAYOUT: Layout = { kind: "SharedSemaphore", counts: "permits", bodyBytes: () => LINE_BYTES };

/**
 * A fixed number of permits, for any thread. Waiters are served in no particular order, so small requests can keep a
 * large one waiting. The permits of a thread that dies stay taken until another calls `release`.
 */
export class SharedSemaphore {
  /** Send this to another thread, and open it there with `SharedSemaphore.from`. */
  readonly buffer: SharedArrayBuffer;
  readonly #permits: SharedPermits;

  /** Opens the semaphore whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): SharedSemaphore {
    return new SharedSemaphore(Region.open(LAYOUT, buffer));
  }

  /** A semaphore with `permits` permits, all free. */
  constructor(permits: number);
  /** @internal */
  constructor(region: Region);
  constructor(source: number | Region) {
    const region = source instanceof Region ? source : Region.create(LAYOUT, source);
    this.buffer = region.buffer;
    this.#permits = new SharedPermits(region);
  }

  /** How many permits are free. Another thread may change that at any moment. */
  get available(): number {
    return this.#permits.total - this.#permits.taken;
  }

  /** Waits for `count` permits. Cancel-safe: it takes them all at once, in the poll that completes it. */
  acquire(count: number = 1): Future<Guard> {
    return track("SharedSemaphore.acquire", this.#newHold(count, "SharedSemaphore.acquire: count").acquire());
  }

  /** Like `acquire`, but blocks the thread. */
  acquireSync(count: number = 1): Guard {
    return this.#newHold(count, "SharedSemaphore.acquireSync: count").acquire().block("SharedSemaphore.acquireSync");
  }

  /** Takes `count` permits if they are free now. */
  tryAcquire(count: number = 1): Guard | undefined {
    return this.#newHold(count, "SharedSemaphore.tryAcquire: count").tryAcquire();
  }

  /**
   * Gives back `count` permits without their guard, from any thread: for a hold that outlasts a portable future's poll,
   * or whose thread has died. That guard must not be released too. Throws if fewer are taken.
   */
  release(count: number = 1): void {
    this.#permits.give(checkCount(count, "SharedSemaphore.release: count", 0));
  }

  #newHold(count: number, what: string): SharedHold {
    const { total } = this.#permits;
    if (checkCount(count, what, 0) <= total) return new PermitsHold(this.#permits, count);
    throw new RangeError(
      `${what} is ${count}, but the semaphore has only ${total} in all. Ask for fewer, or make it larger.`,
    );
  }
}

class SharedPermits {
  readonly total: number;
  readonly eventCount: LocalEventCount;
  private readonly words: Int32Array;

  constructor(region: Region) {
    this.total = region.capacity;
    this.eventCount = new LocalEventCount(region);
    this.words = region.line();
  }

  get taken(): number {
    return Atomics.load(this.words, TAKEN);
  }

  /** Changes the count of taken permits, unless that would put it out of range. */
  tryAdd(change: number): boolean {
    for (;;) {
      const { taken } = this;
      if (taken + change < 0 || taken + change > this.total) return false;
      if (Atomics.compareExchange(this.words, TAKEN, taken, taken + change) === taken) return true;
    }
  }

  give(count: number): void {
    if (!this.tryAdd(-count)) {
      throw new RangeError(
        `SharedSemaphore: cannot give back ${inWords(count)}, as fewer are taken. ` +
          "End each hold once, with its guard or with release(count).",
      );
    }
    this.eventCount.notify();
  }
}

class PermitsHold extends SharedHold {
  held = false;

  constructor(
    private readonly permits: SharedPermits,
    private readonly count: number,
  ) {
    super(permits.eventCount, `${inWords(count)} of a SharedSemaphore`);
  }

  protected tryBegin(): boolean {
    this.held = this.permits.tryAdd(this.count);
    return this.held;
  }

  end(): void {
    if (!this.held) return;
    this.held = false;
    this.permits.give(this.count);
  }
}

function inWords(count: number): string {
  return count === 1 ? "a permit" : `${count} permits`;
}
