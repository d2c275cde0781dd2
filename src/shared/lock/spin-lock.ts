import { track } from "../../future/debug-hooks.js";
import type { Future } from "../../future/future.js";
import type { Guard } from "../../sync/lock.js";
import { LINE_BYTES } from "../memory.js";
import { type Layout, Region } from "../region.js";
import { Lock } from "./lock.js";

const LAYOUT: Layout = { kind: "SpinLock", bodyBytes: () => LINE_BYTES };

/** Enough to outlast a hold of a few instructions. A holder that takes longer may be a task of this very thread. */
const SPINS_PER_POLL = 200;

/**
 * A `SharedMutex` for holds of a few instructions, whose waiters spin. It never puts a thread to sleep, so a browser's
 * main thread may use all of it.
 */
export class SpinLock {
  /** Send this to another thread, and open it there with `SpinLock.from`. */
  readonly buffer: SharedArrayBuffer;
  readonly #lock: Lock;

  /** Opens the lock whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): SpinLock {
    return new SpinLock(Region.open(LAYOUT, buffer));
  }

  /** A lock that nobody holds. */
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

  /**
   * Spins briefly, then suspends the task until a release. Cancel-safe: it locks only in the poll that completes it.
   */
  lock(): Future<Guard> {
    return track("SpinLock.lock", this.#lock.newHold().acquire(SPINS_PER_POLL));
  }

  /** Spins until it has the lock, and keeps a core busy for however long that takes. */
  lockSync(): Guard {
    const hold = this.#lock.newHold();
    while (hold.tryAcquire() === undefined);
    return hold;
  }

  /** Takes the lock if it is free now. */
  tryLock(): Guard | undefined {
    return this.#lock.newHold().tryAcquire();
  }

  /** Ends the present hold without its guard, from any thread. Throws if it is not locked. */
  unlock(): void {
    this.#lock.unlock();
  }
}
