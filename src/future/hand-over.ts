// A future has one owner: a task, a coroutine or a combinator. That is what guarantees that it is never polled after
// it finished or was dropped. `$handOver()` passes a `Future` to its owner and returns what the owner polls, and
// `$owned` marks a `Future` that has one. They are names and not symbols because V8 cannot treat an
// imported symbol as a constant, and every await would pay for two lookups.

import type { Pollable } from "./poll.js";

/** The error for a future that is given a second owner. */
export function alreadyOwned(): TypeError {
  return new TypeError(
    "This future was already awaited, spawned or given to a combinator, and a future runs only once. " +
      "Make a new one, spawn it and share the handle, or lend it with borrow(f).",
  );
}

/** Passes on a `poll`, unless it is an async function or a generator, whose promise or iterator would be the result. */
export function checkPoll<F extends object>(poll: F): F {
  if (isPlainFunction(poll)) return poll;
  throw new TypeError(
    "poll must be a plain function that returns at once, with the result or Pending. To wait inside a function, " +
      "write a coroutine, or use fromPromise.",
  );
}

/** Whether `fn` is neither an async function nor a generator function, which alone have a tag. */
export function isPlainFunction(fn: object): boolean {
  return (fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === undefined;
}

/** Whether `value` has a `poll` method. That of a compiled coroutine does not count, as it must pass for a generator. */
export function isPollable(value: unknown): value is Pollable<unknown> {
  const candidate = value as { poll?: unknown; $start?: unknown } | undefined;
  return typeof candidate?.poll === "function" && candidate.$start === undefined;
}

/** Whether `value` has a `then` method. A `Future` has one too, so ask `isPollable` first. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === "function";
}
