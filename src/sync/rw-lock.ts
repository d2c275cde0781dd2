import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { type Guard, Lock } from "./lock.js";

/** A reader takes one permit and a writer all: more than there can be readers, and still a small integer. */
const ALL = 2 ** 30 - 1;

const describe = (count: number): string => `RwLock (to ${count === ALL ? "write" : "read"})`;

/**
 * A lock for many readers or one writer. They share one queue, so a waiting writer holds back later readers and neither
 * kind starves. It is not reentrant, not even for readers.
 */
export class RwLock {
  readonly #permits = new Lock(ALL, describe);

  /** Waits for shared access. Cancel-safe. */
  read(): Future<Guard> {
    return track("RwLock.read", this.#permits.acquire(1));
  }

  /** Waits for sole access. Cancel-safe: a drop lets in the readers that it held back. */
  write(): Future<Guard> {
    return track("RwLock.write", this.#permits.acquire(ALL));
  }

  /** Takes shared access if no writer has the lock or waits for it. */
  tryRead(): Guard | undefined {
    return this.#permits.tryAcquire(1);
  }

  /** Takes sole access if the lock is free now. */
  tryWrite(): Guard | undefined {
    return this.#permits.tryAcquire(ALL);
  }
}
