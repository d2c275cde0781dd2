import { debugHooks } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { checkResult, Pending, type Poll } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import { WaitList } from "../util/wait-list.js";

/** A future that a callback settles. The first call of `resolve` or `reject` counts, and only that one returns true. */
export interface Completer<T> {
  /** Waits for the outcome. Each read of this property gives a new wait. Cancel-safe: the outcome is kept. */
  readonly future: Future<T>;
  resolve(value: T): boolean;
  reject(error: unknown): boolean;
}

class Completion<T> implements Completer<T> {
  readonly #waiters = new WaitList();
  #state: "pending" | "resolved" | "rejected" = "pending";
  #outcome: unknown;

  readonly resolve = (value: T): boolean => this.#settle("resolved", checkResult(value));
  readonly reject = (error: unknown): boolean => this.#settle("rejected", error);

  get future(): Future<T> {
    return new WaitFor("a completer", this.#waiters, (): Poll<T> => {
      if (this.#state === "rejected") throw this.#outcome;
      return this.#state === "resolved" ? (this.#outcome as T) : Pending;
    });
  }

  #settle(state: "resolved" | "rejected", outcome: unknown): boolean {
    if (this.#state !== "pending") return false;
    debugHooks()?.sent(outcome);
    this.#state = state;
    this.#outcome = outcome;
    this.#waiters.grantAll();
    return true;
  }
}

/** Makes a future and the two functions that settle it, which need no `this`. */
export function completer<T = void>(): Completer<T> {
  return new Completion();
}
