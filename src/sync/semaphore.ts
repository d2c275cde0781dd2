import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { checkCount } from "../util/checks.js";
import { type Guard, Lock } from "./lock.js";

const describe = (count: number): string => `Semaphore (${count === 1 ? "1 permit" : `${count} permits`})`;

/** A number of permits, first come, first served: a large request holds back the smaller ones behind it. */
export class Semaphore {
  readonly #permits: Lock;

  constructor(permits: number) {
    this.#permits = new Lock(checkTotal(checkCount(permits, "Semaphore: permits", 0)), describe);
    this.#permits.adjustable = permits === 0;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this.#permits.closed;
  }

  /** How many permits are neither held nor granted to a waiter. */
  get available(): number {
    return Math.max(0, this.#permits.available);
  }

  /** Waits for `count` permits, and takes them all at once. Cancel-safe: those of a dropped waiter pass to the next. */
  acquire(count = 1): Future<Guard> {
    return track("Semaphore.acquire", this.#permits.acquire(this.#check(count, "Semaphore.acquire: count")));
  }

  /** Takes `count` permits if they are free now and nobody waits. */
  tryAcquire(count = 1): Guard | undefined {
    return this.#permits.tryAcquire(this.#check(count, "Semaphore.tryAcquire: count"));
  }

  /** Adds `count` permits for good, which go to the waiters first. */
  addPermits(count: number): void {
    checkTotal(this.#permits.total + checkCount(count, "Semaphore.addPermits: count", 0));
    this.#permits.adjust(count);
  }

  /** Takes `count` permits away for good: the free ones now, and the rest as their holders release them. */
  removePermits(count: number): void {
    const { total } = this.#permits;
    if (checkCount(count, "Semaphore.removePermits: count", 0) > total) {
      throw new RangeError(`Semaphore.removePermits: count is ${count}, but the semaphore has only ${total} in all.`);
    }
    this.#permits.adjust(-count);
  }

  /** Fails the waiters, and every later acquire, with `SemaphoreClosedError`. Those who hold permits keep them. */
  close(): void {
    this.#permits.close();
  }

  #check(count: number, what: string): number {
    const { total, adjustable } = this.#permits;
    if (checkCount(count, what, 0) <= total || adjustable) return count;
    throw new RangeError(
      `${what} is ${count}, but the semaphore has only ${total} in all. Ask for fewer, or make it larger.`,
    );
  }
}

function checkTotal(permits: number): number {
  if (Number.isSafeInteger(permits)) return permits;
  throw new RangeError(`Semaphore: ${permits} permits cannot be counted exactly. Use Number.MAX_SAFE_INTEGER.`);
}
