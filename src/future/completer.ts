import type { Future } from "./future.js";
import { checkResult, Pending, type Poll } from "./poll.js";
import { WaitFor } from "./wait-for.js";
import { WaitList } from "./wait-list.js";

/** A future that a callback settles. The first call of `resolve` or `reject` counts, and only that one returns true. */
export interface Completer<T> {
  /** Waits for the outcome. Each read of this property gives a new wait. Cancel-safe: the outcome is kept. */
  readonly future: Future<T>;
  resolve(value: T): boolean;
  reject(error: unknown): boolean;
}

/** Makes a future and the two functions that settle it, which need no `this`. */
export function completer<T = void>(): Completer<T> {
  const waiters = new WaitList();
  let outcome: (() => T) | undefined;
  const settle = (result: () => T): boolean => {
    if (outcome !== undefined) return false;
    outcome = result;
    waiters.grantAll();
    return true;
  };
  return {
    get future() {
      return new WaitFor("a completer", waiters, (): Poll<T> => (outcome === undefined ? Pending : outcome()));
    },
    resolve(value) {
      checkResult(value);
      return settle(() => value);
    },
    reject: (error) =>
      settle(() => {
        throw error;
      }),
  };
}
