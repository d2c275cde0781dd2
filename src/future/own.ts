// Turns whatever can be waited for into something to poll.

import { show } from "../util/checks.js";
import { type CoroutineFuture, mustStop, yieldTurn } from "./await.js";
import { asNative, beginAwait, CoroutineDriver, isGenerator, isNativeGenerator } from "./coroutine.js";
import { current, nest } from "./current.js";
import { inspected } from "./debug-hooks.js";
import { type Wait, waitOf, waitsOn } from "./describe.js";
import { alreadyOwned, checkPoll, isPollable, isThenable } from "./hand-over.js";
import type { Context, Coroutine, IntoFuture, Output, Poll, Pollable } from "./poll.js";
import { PromisePoller } from "./promise-poller.js";

/** What a task is made with: a future, or a native generator that has no other owner. */
export type Root<T> = Pollable<T> | Coroutine<T>;

type Ownable = { $handOver?(): Pollable<unknown> };

/**
 * Takes ownership of anything that can be waited for. The caller must poll the result to its end, or drop it. It must
 * also be a task, or call `nest` around the poll. `who` names the caller in errors.
 */
export function own<F extends IntoFuture<unknown>>(source: F, who: string): Pollable<Output<F>>;
export function own(source: unknown, who: string): Pollable<unknown> {
  const ownable = source as Ownable | undefined;
  if (ownable?.$handOver !== undefined) return ownable.$handOver();
  return isNativeGenerator(source) ? new CoroutineDriver(markOwned(source)) : ownOther(source, who);
}

/** Takes ownership of `source` if it is a native generator that has no owner, and says whether it has. */
export function ownGenerator(source: unknown): source is Coroutine<unknown> {
  if (!isNativeGenerator(source) || (source as Ownable).$handOver !== undefined) return false;
  markOwned(source);
  return true;
}

function ownOther(source: unknown, who: string): Pollable<unknown> {
  // A bare `Pollable` is the user's own object, and stays unmarked.
  if (isPollable(source)) return checkPoll(source.poll) && inspected(source);
  if (isGenerator(source)) return new CoroutineDriver(asNative(markOwned(source)));
  if (isThenable(source)) return new PromisePoller(source);
  if (typeof source !== "function") throw notAFutureError(source, `${who} got`);
  return new Call(checkNotAsync(source as () => unknown), undefined);
}

/** The mark is what `own` looks for first, which saves it a lookup. */
function markOwned<T>(generator: Coroutine<T> & Ownable): Coroutine<T> {
  generator.$handOver = refuseOwner;
  return generator;
}

function refuseOwner(): never {
  throw alreadyOwned();
}

/** Like `own`, for a caller that does not call `nest`. */
export function ownNested<F extends IntoFuture<unknown>>(source: F, who: string): Pollable<Output<F>> {
  const owned = own(source, who);
  return "$start" in owned ? new Call(undefined, owned as CoroutineFuture<Output<F>>) : owned;
}

/** Like `ownNested`, for what a user's callback returned: a promise there means an async function by mistake. */
export function ownReturned<F extends IntoFuture<unknown>>(returned: F, who: string): Pollable<Output<F>> {
  if (!isPollable(returned) && isThenable(returned)) throw asyncFunctionError();
  return ownNested(returned, who);
}

/** Polls a coroutine while the stack has room for it. If it is given a function, its first poll calls that for one. */
class Call<T> implements Pollable<T> {
  constructor(
    private fn: (() => unknown) | undefined,
    private coroutine: CoroutineFuture<T> | undefined,
  ) {}

  get $name(): string | undefined {
    return this.coroutine?.$name ?? this.fn?.name;
  }

  poll(ctx: Context): Poll<T> {
    const running = nest(this);
    try {
      if (this.coroutine !== undefined) return this.coroutine.poll(ctx);
      return mustStop(ctx) ? yieldTurn(ctx) : this.call(this.fn as () => unknown).$start(ctx);
    } finally {
      running.depth--;
    }
  }

  private call(fn: () => unknown): CoroutineFuture<T> {
    const made = fn();
    if (!isGenerator(made) && !isPollable(made))
      throw isThenable(made) ? asyncFunctionError() : notAFutureError(made, "The function returned");
    const coroutine = own(isPollable(made) ? awaitOne(made) : made, "A function") as CoroutineFuture<T>;
    const { name } = fn;
    if (name !== "" && name !== coroutine.$name) coroutine.$name = name;
    this.fn = undefined;
    this.coroutine = coroutine;
    current.task?.replaceFuture(this, coroutine);
    return coroutine;
  }

  drop(): void {
    this.coroutine?.drop?.();
  }

  [waitsOn](now: number): Wait {
    return this.coroutine === undefined ? "its first poll" : waitOf(this.coroutine, now);
  }
}

function* awaitOne(future: Pollable<unknown>): Coroutine<unknown> {
  return yield* { [Symbol.iterator]: () => beginAwait(own(future, "A function")) };
}

function asyncFunctionError(): TypeError {
  return new TypeError(
    "Expected a coroutine, but got an async function or one that returns a promise, which would escape cancellation. " +
      "Write function* and yield*, or wrap it: fromPromise((signal) => promise).",
  );
}

function notAFutureError(value: unknown, where: string): TypeError {
  const isAsyncIterable = typeof value === "object" && value !== null && Symbol.asyncIterator in value;
  const fix = isAsyncIterable
    ? "To wait for the next item of a stream, use its next(); an async iterable becomes one with stream(x)."
    : "Pass an object with poll(ctx), a generator, a promise, or ready(value) for a plain value.";
  return new TypeError(`${where} ${show(value)}, which is not a future. ${fix}`);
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
