// How this folder runs what users' callbacks return.

import { ready } from "../future/basics.js";
import { current, report } from "../future/current.js";
import { type Future, future, Wrapped } from "../future/future.js";
import { isWork, ownReturned } from "../future/own.js";
import type { Output, Pollable } from "../future/poll.js";
import { CancelledError } from "../task/cancelled-error.js";
import { delegate } from "../task/children.js";
import { type Ending, Handle, type Joiner } from "../task/handle.js";

/** What comes of a callback that returns `R`: the result of a future, a coroutine or a handle, or else `R` itself. */
export type Outcome<R> = R extends Pollable<unknown> | Generator<unknown, unknown, never> ? Output<R> : R;

/** A result or a failure on its way to another task, where a call returns or throws it. */
export type Settled = () => unknown;

/** A successful end, with no result. */
export const finished: Settled = () => {};

/** Wraps a failure. */
export function failure(error: unknown): Settled {
  return () => {
    throw error;
  };
}

/** Waits for what a callback returned. A task or a pool job is aborted by a drop, and outlived. */
export function perform<R>(returned: R, who: string): Future<Outcome<R>>;
export function perform(returned: unknown, who: string): Future<unknown> {
  if (returned instanceof Handle) return future(returned).ensure(() => abortAndOutlive(returned));
  return isWork(returned) ? new Wrapped(ownReturned(returned, who)) : ready(returned);
}

/** Aborts `handle`, and keeps the current task from settling before it. A job on another thread takes time to stop. */
export function abortAndOutlive(handle: Handle<unknown>): void {
  handle.abort();
  const task = current.task;
  if (handle.settled || task === undefined) return;
  delegate(task, stopped(handle).$handOver(), "cleanup", true);
}

/** Waits for a handle that has been aborted. If it fails instead, that is reported. */
export function stopped(handle: Handle<unknown>): Future<unknown> {
  return future(handle).orElse((error) => ready(error instanceof CancelledError || report(error)));
}

/** Calls `callback` as `handle` settles, without counting as one who has seen a failure. */
export function onSettled(handle: Handle<unknown>, callback: (ending: Ending) => void): void {
  const joiner: Joiner = handle.addJoiner({
    wake() {
      handle.removeJoiner(joiner);
      callback(handle.ending);
    },
  });
}
