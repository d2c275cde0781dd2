// Runs a generator as a future.
//
// `yield* future` asks the future for an iterator and calls `next()` on it until it is done. A coroutine waits on one
// future at a time, and only the running one calls its iterator. So one object is the iterator of every await, and the
// iterator's result as well: an await allocates nothing.
//
// The polls are not made in `next()`, though. The first comes as the iterator is asked for, where the engine still
// knows the future's class and can inline it. The later ones come before the generator is resumed, so that a spurious
// wake never resumes it.

import { type CoroutineFuture, isWithin, mayPollAnyway, mustStop, newLimit, unwind, yieldTurn } from "./await.js";
import { current, dropContext, dropSafely, otherCopyError, Step } from "./current.js";
import { type Wait, waitOf, waitsOn } from "./describe.js";
import { type Context, type Coroutine, checkResult, Pending, type Poll, type Pollable } from "./poll.js";

/** Each generator function's objects have a shape of their own, so looking these up on them would always be slow. */
const { next: resumeGenerator, throw: throwIntoGenerator } = (function* () {})() as Generator<unknown>;

/** Whether `value` is what a generator function returns, unless that has been compiled or transpiled. */
export function isNativeGenerator(value: unknown): value is Coroutine<unknown> {
  return (value as Partial<Generator> | undefined)?.next === resumeGenerator;
}

/** Whether `value` is what a generator function returns. */
export function isGenerator(value: unknown): value is Coroutine<unknown> {
  return (
    isNativeGenerator(value) || (typeof Object(value).throw === "function" && Symbol.iterator in (value as object))
  );
}

/** A native generator that does all that `iterable` does. */
export function* asNative<T>(iterable: Iterable<unknown, T>): Coroutine<T> {
  return yield* iterable as Coroutine<T>;
}

class Awaiting {
  get done(): boolean {
    return current.pollState.step === Step.Ready;
  }

  get value(): unknown {
    return current.pollState.result;
  }

  /**
   * `yield*` passes one argument, where destructuring and spreading pass none. It steps once before it suspends, where a
   * loop over a coroutine would go on for ever.
   */
  next(): this {
    const running = current.pollState;
    // biome-ignore lint/complexity/noArguments: a parameter cannot tell undefined from nothing.
    if (arguments.length === 0) refuseStep();
    if (running.step !== Step.Ready && (running.step++ & 1) === 0 && running.coroutine !== undefined) refuseStep();
    return this;
  }

  /** Gets the error of the awaited future. */
  throw(error: unknown): never {
    throw error;
  }
}

const AWAITING = /* @__PURE__ */ new Awaiting() as unknown as Iterator<never, never, unknown>;

/** Begins `yield*` in the running generator, which now owns `future`. */
export function beginAwait<T>(future: Pollable<T>): Iterator<never, T, unknown> {
  const running = current.pollState;
  const { coroutine: driver, limit } = running;
  if (driver === undefined) refuseIteration(future);
  const ctx = running.ctx as Context;
  const result = isWithin(limit) || mayPollAnyway(ctx, limit) ? future.poll(ctx) : yieldTurn(ctx);
  if (result === Pending) {
    driver.awaited = future;
    running.step = Step.Pending;
    running.readyAwaits--;
  } else {
    running.result = result;
    running.step = Step.Ready;
  }
  return AWAITING;
}

/** Stands for a kind of future whose first poll always suspends. `finished` is what the generator was resumed from. */
export interface StandIn<T> {
  /** As that of a `Suspending` future. If it declines, the generator awaits one that `make` has made. */
  $suspend(ctx: Context, limit: number, finished: Pollable<unknown> | undefined): Pollable<T> | undefined;
  make(): Pollable<T>;
}

/** Suspends the running generator, and leaves the wait to its driver. Then V8 need not make the future at all. */
export function awaitLikeThis<T>(standIn: StandIn<T>): Iterator<never, T, unknown> {
  const running = current.pollState;
  if (running.coroutine === undefined) refuseIteration(undefined);
  running.coroutine.awaited = standIn as unknown as Pollable<T>;
  running.step = Step.Unbegun;
  return AWAITING;
}

/** The future that runs a native generator. */
export class CoroutineDriver<T> implements CoroutineFuture<T> {
  awaited: Pollable<unknown> | undefined = undefined;

  constructor(readonly generator: Coroutine<T> & { $name?: string }) {}

  /** On the generator, since a field would make every driver larger. */
  get $name(): string | undefined {
    return this.generator.$name;
  }

  set $name(name: string | undefined) {
    this.generator.$name = name;
  }

  poll(ctx: Context): Poll<T> {
    return mustStop(ctx) ? yieldTurn(ctx) : this.$start(ctx);
  }

  $start(ctx: Context): Poll<T> {
    const result = this.run(ctx, newLimit());
    return this.awaited === undefined ? checkResult(result) : Pending;
  }

  /** Gives the generator's result, unless it has suspended. */
  protected run(ctx: Context, limit: number): Poll<T> {
    const { awaited } = this;
    let failed = false;
    let result: unknown;
    if (awaited !== undefined) {
      try {
        result = awaited.poll(ctx);
        if (result === Pending) return Pending;
        current.pollState.readyAwaits++;
      } catch (error) {
        failed = true;
        result = error;
      }
    }
    return this.resume(ctx, limit, failed, result);
  }

  private resume(ctx: Context, limit: number, failed: boolean, result: unknown): Poll<T> {
    const running = current.pollState;
    const { coroutine: outer, ctx: outerCtx, limit: outerLimit } = running;
    const finished = this.awaited;
    running.coroutine = this;
    running.ctx = ctx;
    running.limit = limit;
    running.result = result;
    running.step = Step.Ready;
    this.awaited = undefined;
    let step: IteratorResult<unknown>;
    try {
      step = failed ? throwIntoGenerator.call(this.generator, result) : resumeGenerator.call(this.generator);
    } catch (error) {
      running.leave(outer, outerCtx, outerLimit);
      throw error;
    }
    const isUnbegun = running.step >= Step.Unbegun;
    running.leave(outer, outerCtx, outerLimit);
    const standIn = this.awaited as unknown as StandIn<unknown> | undefined;
    if (standIn === undefined) return step.done === true ? step.value : this.refuseBareYield();
    if (!isUnbegun) return Pending;
    this.awaited = standIn.$suspend(ctx, limit, finished);
    return this.awaited === undefined ? this.awaitInFull(standIn.make(), ctx, limit) : Pending;
  }

  private awaitInFull(future: Pollable<unknown>, ctx: Context, limit: number): Poll<T> {
    try {
      if (isWithin(limit) || mayPollAnyway(ctx, limit)) future.poll(ctx);
      else yieldTurn(ctx);
    } catch (error) {
      return this.resume(ctx, limit, true, error);
    }
    current.pollState.readyAwaits--;
    this.awaited = future;
    return Pending;
  }

  private refuseBareYield(): never {
    dropSafely(this);
    throw (
      otherCopyError() ??
      new TypeError(
        "A coroutine used a bare yield. Write yield* future to wait, or to pause yield* yieldNow(), or in a game " +
          "yield* nextFrame().",
      )
    );
  }

  drop(): void {
    unwind(this);
  }

  $dropAwaited(): void {
    const { awaited } = this;
    this.awaited = undefined;
    dropSafely(awaited);
  }

  $return(): boolean {
    const running = current.pollState;
    running.coroutine = this;
    running.ctx = dropContext;
    running.limit = newLimit();
    return this.generator.return(undefined as T).done === true;
  }

  [waitsOn](now: number): Wait {
    return this.awaited === undefined ? "its first poll" : waitOf(this.awaited, now);
  }
}

function refuseStep(): never {
  current.pollState.step = Step.Suspended;
  current.pollState.coroutine?.$dropAwaited();
  refuseIteration(undefined);
}

function refuseIteration(future: Pollable<unknown> | undefined): never {
  dropSafely(future);
  throw (
    otherCopyError() ??
    new TypeError("A future can only be iterated by yield*, in a coroutine given to spawn, run or blockOn.")
  );
}
