// The smallest futures.

import { checkFunction, show } from "../util/checks.js";
import type { Suspending } from "./await.js";
import { awaitLikeThis, beginAwait, type StandIn } from "./coroutine.js";
import { current } from "./current.js";
import { track } from "./debug-hooks.js";
import { waitsOn } from "./describe.js";
import { asFuture, BareFuture, Future, Wrapped } from "./future.js";
import { checkPoll } from "./hand-over.js";
import { type Context, checkResult, Pending, type Poll, type Pollable } from "./poll.js";
import { PromisePoller } from "./promise-poller.js";

class PollFn<T> extends Future<T> {
  constructor(private readonly fn: (ctx: Context) => Poll<T>) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    return this.fn(ctx);
  }

  [waitsOn](): string {
    return `pollFn(${this.fn.name})`;
  }
}

class Ready<T> extends BareFuture<T> {
  override $owned = false;

  constructor(private readonly value: T) {
    super();
  }

  poll(): T {
    return this.value;
  }
}

class Never extends Future<never> {
  poll(ctx: Context): Poll<never> {
    // Taking the waker tells `debug` that this silence is meant.
    void ctx.waker;
    return Pending;
  }

  [waitsOn](): string {
    return "never()";
  }
}

class Yield implements Suspending<void> {
  declare $handOver: () => Pollable<void>;
  $owned = false;
  private yielded = false;

  poll(ctx: Context): Poll<void> {
    if (this.yielded) return;
    this.yielded = true;
    ctx.waker.wake();
    return Pending;
  }

  [Symbol.iterator](): Iterator<never, void, unknown> {
    this.$handOver();
    return this.yielded === true ? beginAwait(YIELDED) : awaitLikeThis(YIELDED);
  }

  $suspend(ctx: Context, limit: number): Pollable<void> | undefined {
    return YIELDED.$suspend(ctx, limit);
  }

  [waitsOn](): string {
    return "yieldNow()";
  }
}

const YieldNow = /* @__PURE__ */ asFuture<void>(Yield);

/** What every `yieldNow()` is after its first poll, and its stand-in. */
class Yielded implements StandIn<void> {
  poll(): void {}

  $suspend(ctx: Context, limit: number): Pollable<void> | undefined {
    if (current.pollState.readyAwaits >= limit) return undefined;
    ctx.waker.wake();
    return this;
  }

  make(): Pollable<void> {
    return new YieldNow();
  }

  [waitsOn](): string {
    return "yieldNow()";
  }
}

const YIELDED = /* @__PURE__ */ new Yielded();

/** A future whose `poll` is `fn`. */
export function pollFn<R>(fn: (ctx: Context) => R): Future<Exclude<R, typeof Pending>>;
export function pollFn<T>(fn: (ctx: Context) => Poll<T>): Future<T> {
  return track("pollFn", new PollFn(checkPoll(checkFunction(fn, "pollFn: fn"))));
}

/** A future that completes with `value` at its first poll. */
export function ready(): Future<void>;
export function ready<T>(value: T): Future<T>;
export function ready(value?: unknown): Future<unknown> {
  return new Ready(checkResult(value));
}

/** A future that throws `error` at its first poll. */
export function fail(error: unknown): Future<never> {
  return track(
    "fail",
    new PollFn<never>(() => {
      throw error;
    }),
  );
}

/** A future that never finishes. */
export function never(): Future<never> {
  return track("never", new Never());
}

/** Lets the other ready tasks run, and completes in the next tick. */
export function yieldNow(): Future<void> {
  return track("yieldNow", new YieldNow());
}

/**
 * Calls `start` at the first poll and waits for its promise. A drop aborts the signal. Not cancel-safe: what the
 * promise yields after that is discarded.
 */
export function fromPromise<T>(start: (signal: AbortSignal) => PromiseLike<T>): Future<T> {
  if (typeof start !== "function") {
    throw new TypeError(
      `fromPromise takes a function that starts the work, as in fromPromise((signal) => fetch(url, { signal })), ` +
        `not ${show(start)}. For a promise that is already running, use future(promise).`,
    );
  }
  return track("fromPromise", new Wrapped(new PromisePoller(start)));
}
