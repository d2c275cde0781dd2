import type { EventEmitter } from "node:events";
import type { Future } from "../../src/future/future.js";
import { Pending } from "../../src/future/poll.js";
import { WaitFor } from "../../src/future/wait-for.js";
import { WaitList } from "../../src/util/wait-list.js";

/** Takes an outcome in the way of Node's callbacks. */
export type Callback<T> = (error?: unknown, value?: T) => void;

/** Calls `start` at the first poll, and ends as the first call of the callback says. `what` is for dumps. */
export function calledBack<T = void>(what: string, start: (callback: Callback<T>) => void): Future<T> {
  const waiters = new WaitList();
  let started = false;
  let outcome: { error: unknown; value: T | undefined } | undefined;
  return new WaitFor<T>(what, waiters, () => {
    if (!started) {
      started = true;
      start((error, value) => {
        outcome ??= { error, value };
        waiters.grantAll();
      });
    }
    if (outcome?.error) throw outcome.error;
    return outcome === undefined ? Pending : (outcome.value as T);
  });
}

/**
 * Waits for `event` or an error. From the call on, no error of `emitter` can crash the process, even if this is never
 * polled.
 */
export function emitted(what: string, emitter: EventEmitter, event: string): Future<void> {
  emitter.on("error", () => {});
  return calledBack(what, (callback) => emitter.on("error", callback).once(event, () => callback()));
}
