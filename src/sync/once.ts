import { type Future, future } from "../future/future.js";
import { checkNotAsync } from "../future/own.js";
import type { Coroutine, Pollable } from "../future/poll.js";
import { checkFunction } from "../util/checks.js";
import { Lock } from "./lock.js";

const describe = (): string => "Once";

/** A value that is made once, by the first task that needs it. */
export class Once<T = void> {
  /** The right to run an initialiser. */
  readonly #turn = new Lock(1, describe);
  #initialized = false;
  #value: T | undefined = undefined;

  /** Whether an initialiser has completed. */
  get initialized(): boolean {
    return this.#initialized;
  }

  /** The value, if it is there. */
  get(): T | undefined {
    return this.#value;
  }

  /**
   * Gives the value, and runs `init` to make it if nobody has. Only one initialiser runs at a time. If it fails, its
   * caller alone gets the error. Cancel-safe: after a failure or a drop, the longest waiter runs its own.
   */
  getOrInit(init: () => Pollable<T> | Coroutine<T>): Future<T> {
    return future(this.#getOrInit(checkNotAsync(checkFunction(init, "Once.getOrInit: init"))));
  }

  *#getOrInit(init: () => Pollable<T> | Coroutine<T>): Coroutine<T> {
    if (this.#initialized) return this.#value as T;
    const turn = yield* this.#turn.acquire(1);
    try {
      if (!this.#initialized) {
        this.#value = (yield* future(init)) as T;
        this.#initialized = true;
        // There is nothing left to take turns at, so the waiters leave together.
        this.#turn.give(this.#turn.waiters.size);
      }
      return this.#value as T;
    } finally {
      turn.release();
    }
  }
}
