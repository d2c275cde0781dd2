// How this folder runs what users' callbacks return.

import { ready } from "../future/basics.js";
import { current } from "../future/current.js";
import { CancelledError } from "../future/errors.js";
import { type Future, future, Wrapped } from "../future/future.js";
import { Handle } from "../future/handle.js";
import { isWork, ownReturned } from "../future/own.js";
import type { ParentTask } from "../future/parent.js";
import type { Output, Pollable } from "../future/poll.js";

/** What comes of a callback that returns `R`: the result of a future, a coroutine or a handle, or else `R` itself. */
export type Outcome<R> = R extends Pollable<unknown> | Generator<unknown, unknown, never> ? Output<R> : R;

/** A result or a failure on its way to another task, where a call returns or throws it. */
export type Sealed = () => unknown;

/** Seals a failure. */
export function failure(error: unknown): Sealed {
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
  const task = current.task as ParentTask | undefined;
  if (handle.settled || task === undefined) return;
  const end = future(handle).orElse((error) => ready(error instanceof CancelledError || task.report(error)));
  task.delegate(end.$handOver(), "cleanup", true);
}
