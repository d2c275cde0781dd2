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

/** What a completer's waits share. Programs keep many completers, so it is its own wait list. */
class Outcome<T> extends WaitList {
  state: "pending" | "resolved" | "rejected" = "pending";
  value: unknown = undefined;

  attempt(): Poll<T> {
    if (this.state === "rejected") throw this.value;
    return this.state === "resolved" ? (this.value as T) : Pending;
  }

  resolve(value: T): boolean {
    return this.settle("resolved", checkResult(value));
  }

  reject(error: unknown): boolean {
    return this.settle("rejected", error);
  }

  private settle(state: "resolved" | "rejected", value: unknown): boolean {
    if (this.state !== "pending") return false;
    debugHooks()?.sent(value);
    this.state = state;
    this.value = value;
    this.grantAll();
    return true;
  }
}

class Completion<T> implements Completer<T> {
  readonly #outcome = new Outcome<T>();
  readonly resolve = this.#outcome.resolve.bind(this.#outcome);
  readonly reject = this.#outcome.reject.bind(this.#outcome);

  get future(): Future<T> {
    return new WaitFor("a completer", this.#outcome, this.#outcome.attempt);
  }
}

/** Makes a future and the two functions that settle it, which need no `this`. */
export function completer<T = void>(): Completer<T> {
  return new Completion();
}
