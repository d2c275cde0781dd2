import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { checkCount } from "../util/checks.js";
import { type Guard, Permits } from "./permits.js";

const describe = (count: number): string => `Semaphore (${count === 1 ? "1 permit" : `${count} permits`})`;

/** A fixed number of permits, first come, first served: a large request holds back the smaller ones behind it. */
export class Semaphore {
  readonly #total: number;
  readonly #permits: Permits;

  constructor(permits: number) {
    this.#total = checkCount(permits, "Semaphore: permits", 1);
    if (!Number.isSafeInteger(permits)) {
      throw new RangeError(`Semaphore: ${permits} permits cannot be counted exactly. Use Number.MAX_SAFE_INTEGER.`);
    }
    this.#permits = new Permits(permits, describe);
  }

  /** How many permits are neither held nor granted to a waiter. */
  get available(): number {
    return this.#permits.available;
  }

  /** Waits for `count` permits, and takes them all at once. Cancel-safe: those of a dropped waiter pass to the next. */
  acquire(count = 1): Future<Guard> {
    return track("Semaphore.acquire", this.#permits.acquire(this.#check(count, "Semaphore.acquire: count")));
  }

  /** Takes `count` permits if they are free now and nobody waits. */
  tryAcquire(count = 1): Guard | undefined {
    return this.#permits.tryAcquire(this.#check(count, "Semaphore.tryAcquire: count"));
  }

  #check(count: number, what: string): number {
    if (checkCount(count, what, 0) <= this.#total) return count;
    throw new RangeError(
      `${what} is ${count}, but the semaphore has only ${this.#total} in all. Ask for fewer, or make it larger.`,
    );
  }
}
