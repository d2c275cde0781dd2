/** What `poll` returns when the result is not there yet. */
export const Pending: unique symbol = Symbol.for("rouse.Pending");

/** The outcome of a poll. Ready is the value itself, so a poll allocates nothing. */
export type Poll<T> = T | typeof Pending;

/** Asks for another poll. It may be kept after the poll and called at any time, any number of times. */
export interface Waker {
  wake(): void;
}

/** What a future is given for the length of one poll. Keep its waker, never the context. */
export interface Context {
  /** The waker to call when another poll can make progress. Only that of the latest poll counts. */
  readonly waker: Waker;
  /** The task's clock, in milliseconds. */
  now(): number;
  /** Wakes `waker` when `now()` reaches `time`. */
  wakeAt(time: number): { cancel(): void };
  /** The same context with another waker, so that a combinator can tell which of its branches woke. */
  withWaker(waker: Waker): Context;
}

/** The whole contract of a future. It fails by throwing from `poll`. */
export interface Pollable<T> {
  /** Returns the result, or arranges a wake and returns `Pending`. Never called after the future has ended. */
  poll(ctx: Context): Poll<T>;
  /** Called once if the future will not finish, possibly before its first poll. Never called if it finished. */
  drop?(): void;
}

declare const suspension: unique symbol;

/** What `yield* future` hands to the runtime. Nothing else can make one, so a bare `yield` does not compile. */
export interface UseYieldStarOnAFuture {
  readonly [suspension]: true;
}

/** What a generator function returns when it waits with `yield*`. */
export type Coroutine<T> = Generator<UseYieldStarOnAFuture, T, unknown>;

/** Anything that the runtime can wait for. A function is called at the first poll. */
export type IntoFuture<T> = Pollable<T> | Coroutine<T> | PromiseLike<T> | (() => Pollable<T> | Coroutine<T>);

/** The result type of anything that the runtime can wait for. */
export type Output<F> = F extends { poll(ctx: Context): infer T }
  ? Exclude<T, typeof Pending>
  : F extends Generator<unknown, infer T, never>
    ? T
    : F extends PromiseLike<unknown>
      ? Awaited<F>
      : F extends () => infer R
        ? Output<R>
        : never;

/** A waker for a future that nobody waits for. */
export const noopWaker: Waker = { wake() {} };

/** Passes a result on, unless it is `Pending`, which would be taken for "not yet" and hang its task. */
export function checkResult<T>(value: T): T {
  if (value === Pending) {
    throw new TypeError("Pending cannot be a result: only poll() returns it, to say that the result is not there yet.");
  }
  return value;
}

/** The error for a `wake` that was called without its waker. Binding each one would cost every task a closure. */
export function unboundWakeError(): TypeError {
  return new TypeError("wake is a method, and was passed on without its waker. Write () => waker.wake().");
}
