import { show } from "../util/checks.js";
import { asyncFunctionError, CoroutineDriver, isGenerator, notAFutureError } from "./coroutine.js";
import { isPollable, isThenable, takePollable } from "./hand-over.js";
import type { IntoFuture, Output, Pollable } from "./poll.js";
import { PromisePoller } from "./promise-poller.js";

/**
 * Takes ownership of anything that can be waited for. The caller must poll the result to its end, or drop it.
 * `who` names the caller in errors.
 */
export function own<F extends IntoFuture<unknown>>(source: F, who: string): Pollable<Output<F>>;
export function own(source: unknown, who: string): Pollable<unknown> {
  if (isPollable(source)) return takePollable(source);
  if (isGenerator(source)) return new CoroutineDriver(source);
  if (isThenable(source)) return new PromisePoller(source);
  if (typeof source !== "function") throw notAFutureError(source, `${who} got`);
  return new CoroutineDriver(checkNotAsync(source as () => unknown));
}

/** Like `own`, for what a user's callback returned: a promise there means an async function by mistake. */
export function ownReturned<F extends IntoFuture<unknown>>(returned: F, who: string): Pollable<Output<F>> {
  if (!isPollable(returned) && isThenable(returned)) throw asyncFunctionError();
  return own(returned, who);
}

/** Whether a callback meant its result to be waited for. An arrow function returns many a value by accident. */
export function isWork(value: unknown): value is IntoFuture<unknown> {
  if (typeof value === "function") return Reflect.get(value, Symbol.toStringTag) === "GeneratorFunction";
  return typeof value === "object" && (isPollable(value) || isGenerator(value) || isThenable(value));
}

/** Whether a job that has returned this goes on with it. Unlike a callback, a job may return a promise. */
export function isUnfinished(returned: unknown): returned is IntoFuture<unknown> {
  return typeof returned === "object" && isWork(returned);
}

/** Passes on a function that should make a future or a coroutine, unless it is an async function. */
export function checkNotAsync<F extends object>(fn: F): F {
  const tag = (fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === "AsyncFunction" || tag === "AsyncGeneratorFunction") throw asyncFunctionError();
  return fn;
}

/** Passes on the answer of the callback `who`. One that is still to come is truthy, and so would always mean yes. */
export function checkVerdict<T>(answer: T, who: string, advice = "Wait for that with yield* first."): T {
  if (!isWork(answer)) return answer;
  throw new TypeError(
    `${who} must answer at once, but returned ${show(answer)}, which has to be waited for. ${advice}`,
  );
}
