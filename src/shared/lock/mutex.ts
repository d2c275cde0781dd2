import { track } from "../../future/debug-hooks.js";
import type { Future } from "../../future/future.js";
import type { Guard } from "../../sync/lock.js";
import { LINE_BYTES } from "../memory.js";
import { type Layout, Region } from "../region.js";
import { Lock } from "./lock.js";

const LAYOUT: Layout = { kind: "SharedMutex", bodyBytes: () => LINE_BYTES };

/**
 * A lock for one holder at a time, on any thread. It is not reentrant, and waiters are served in no particular order.
 *
 * If its holder's thread dies it stays locked, as the data may be half written. Wait with a `timeout`, repair the data,
 * and call `unlock()`.
 */
export class SharedMutex {
  /** Send this to another thread, and open it there with `SharedMutex.from`. */
  readonly buffer: SharedArrayBuffer;
  readonly #lock: Lock;

  /** Opens the mutex whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): SharedMutex {
    return new SharedMutex(Region.open(LAYOUT, buffer));
  }

  /** A mutex that nobody holds. */
  constructor();
  /** @internal */
  constructor(region: Region);
  constructor(given?: Region) {
    const region = Region.givenOrNew(LAYOUT, given);
    this.buffer = region.buffer;
    this.#lock = new Lock(region, LAYOUT.kind);
  }

  /** Whether it is held. Another thread may change that at any moment. */
  get locked(): boolean {
    return this.#lock.locked;
  }

  /** Waits for the lock. Cancel-safe: it takes the lock only in the poll that completes it. */
  lock(): Future<Guard> {
    return track("SharedMutex.lock", this.#lock.newHold().acquire());
  }

  /** Like `lock`, but blocks the thread. */
  lockSync(): Guard {
    return this.#lock.newHold().acquire().block("SharedMutex.lockSync");
  }

  /** Takes the lock if it is free now. */
  tryLock(): Guard | undefined {
    return this.#lock.newHold().tryAcquire();
  }

  /**
   * Ends the present hold without its guard, from any thread: for a hold that outlasts a portable future's poll, or
   * whose thread has died. That guard then releases nothing. Throws if the mutex is not locked.
   */
  unlock(): void {
    this.#lock.unlock();
  }
}
