import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { type Guard, Lock } from "./lock.js";

const describe = (): string => "Mutex";

/** A lock for one holder at a time, first come, first served. It is not reentrant. */
export class Mutex {
  readonly #permits = new Lock(1, describe);

  /** Whether it is held, or granted to a waiter. */
  get locked(): boolean {
    return this.#permits.available === 0;
  }

  /** Waits for the lock. Cancel-safe: a lock granted to a dropped waiter passes to the next. */
  lock(): Future<Guard> {
    return track("Mutex.lock", this.#permits.acquire(1));
  }

  /** Takes the lock if it is free now. */
  tryLock(): Guard | undefined {
    return this.#permits.tryAcquire(1);
  }
}
