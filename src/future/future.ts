import { checkFunction } from "../util/checks.js";
import { isWithin, mayPollAnyway, mustStop, Postponed, ReadyLimit, yieldTurn } from "./await.js";
import { Chain } from "./chain.js";
import { beginAwait } from "./coroutine.js";
import { current } from "./current.js";
import { inspected, track } from "./debug-hooks.js";
import { type Wait, waitOf, waitsOn } from "./describe.js";
import { alreadyOwned } from "./hand-over.js";
import { ownNested } from "./own.js";
import type { Context, IntoFuture, Output, Poll, Pollable, UseYieldStarOnAFuture } from "./poll.js";

/** What a callback may return to go on with. A promise needs `fromPromise`, or it would escape cancellation. */
export type Continuation<T = unknown> = Exclude<IntoFuture<T>, PromiseLike<T>>;

/** A `Pollable` that a coroutine can `yield*`, with methods to build on it. Extend it and write `poll`. */
export abstract class Future<T> implements Pollable<T> {
  /** @internal It is there from the start: V8 would give a field that is added later 40 bytes of its own. */
  $owned = false;

  /** Returns the result, or arranges a wake and returns `Pending`. */
  abstract poll(ctx: Context): Poll<T>;

  /** Called once if the future will not finish. Override it to give back what the future holds. */
  drop(): void {}

  /** Transforms the result. */
  map<U>(transform: (value: T) => U): Future<U> {
    checkFunction(transform, "map: transform");
    return track("map", new Wrapped(Chain.extend<U>(this.$handOver(), "map", transform)));
  }

  /** Goes on with the future that `next` makes from the result. */
  andThen<F extends Continuation>(next: (value: T) => F): Future<Output<F>> {
    checkFunction(next, "andThen: next");
    return track("andThen", new Wrapped(Chain.extend<Output<F>>(this.$handOver(), "andThen", next)));
  }

  /** On failure, goes on with the future that `recover` makes from the error. It does not see cancellation. */
  orElse<F extends Continuation>(recover: (error: unknown) => F): Future<T | Output<F>> {
    checkFunction(recover, "orElse: recover");
    return track("orElse", new Wrapped(Chain.extend<T | Output<F>>(this.$handOver(), "orElse", recover)));
  }

  /** Calls `cleanup` once, when the future completes, fails or is dropped. */
  ensure(cleanup: () => void): Future<T> {
    checkFunction(cleanup, "ensure: cleanup");
    return track("ensure", new Wrapped(Chain.extend<T>(this.$handOver(), "ensure", cleanup)));
  }

  /** Makes `yield* future` wait for the result. */
  [Symbol.iterator](): Iterator<UseYieldStarOnAFuture, T, unknown> {
    return beginAwait(this.$handOver());
  }

  /** Only here so that `await future`, which would run nothing, neither compiles nor passes in silence. */
  // biome-ignore lint/suspicious/noThenProperty: this is the method that `await` looks for.
  then(_useYieldStarOrRun: never): unknown {
    throw new TypeError(
      "A future cannot be awaited, as nothing would poll it. " +
        "In a coroutine write yield* future; in an async function, await run(future).",
    );
  }

  /** @internal */
  $handOver(): Pollable<T> {
    if (this.$owned) throw alreadyOwned();
    this.$owned = true;
    return inspected(this);
  }

  /** @internal Begins the await of a compiled coroutine. Gives what to poll, or nothing if it has to iterate instead. */
  $await(ctx: Context, limit: number, onlyPolls?: boolean): Pollable<T> | undefined {
    const mayPoll = this[Symbol.iterator] === iterate || onlyPolls === true || "$suspend" in this;
    return isWithin(limit) && mayPoll ? this.$handOver() : awaitOtherwise(this, ctx, limit, mayPoll);
  }
}

/** The rest of `$await`. `mayPoll` says that the future's iterator does nothing but poll it. */
function awaitOtherwise<T>(future: Future<T>, ctx: Context, limit: number, mayPoll: boolean): Pollable<T> | undefined {
  if (limit === ReadyLimit.Iterated || !mayPoll) {
    current.pollState.readyAwaits--;
    return undefined;
  }
  const awaited = future.$handOver();
  return mayPollAnyway(ctx, limit) ? awaited : new Postponed(awaited);
}

/** A subclass may have another. */
const iterate = /* @__PURE__ */ (() => Future.prototype[Symbol.iterator])();

/** Makes a class inherit from `Future` without `extends`. Inside a `try`, V8 cannot leave out a call of `super`. */
export function asFuture<T>(kind: new () => object): new () => Future<T> {
  Object.setPrototypeOf(kind.prototype, Future.prototype);
  return kind as new () => Future<T>;
}

/**
 * `Future` without its constructor, for the futures that are made most often. One constructor for all classes would be
 * slow in each. A subclass that has a single owner declares `$owned` itself.
 */
export const BareFuture = /* @__PURE__ */ asFuture(class Bare {}) as unknown as typeof Future;

/** A `Future` that passes everything on to a pollable that it owns. */
export class Wrapped<T> extends Future<T> {
  constructor(private readonly inner: Pollable<T>) {
    super();
  }

  /** A hand-written combinator calls this, and so stops as the built-in ones do. */
  poll(ctx: Context): Poll<T> {
    return mustStop(ctx) ? yieldTurn(ctx) : this.inner.poll(ctx);
  }

  override drop(): void {
    this.inner.drop?.();
  }

  /** The owner polls the inner future directly. */
  override $handOver(): Pollable<T> {
    super.$handOver();
    return this.inner;
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}

/** Makes a `Future` of a bare `Pollable`, a coroutine or a promise, which it then owns. */
export function future<F extends IntoFuture<unknown>>(source: F): Future<Output<F>> {
  return track("future", new Wrapped(ownNested(source, "future")));
}
