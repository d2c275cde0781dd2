// Runs a generator as a future.
//
// `yield* future` asks the future for an iterator and calls `next()` on it until it is done. A coroutine waits on one
// future at a time, so its driver can be that iterator, and the iterator's result as well: an await allocates nothing.
//
// The polls are not made in `next()`, though. The first comes as the iterator is asked for, where the engine still
// knows the future's class and can inline it. The later ones come before the generator is resumed, so that a spurious
// wake never resumes it.
//
// A compiled coroutine runs under the same driver, which is why it behaves the same. Only the calls between the two are
// cheaper (steps.ts).

import { show } from "../util/checks.js";
import {
  current,
  dropContext,
  dropSafely,
  mustStop,
  nest,
  otherCopyError,
  type PollState,
  ReadyLimit,
  report,
} from "./current.js";
import { debugHooks } from "./debug-hooks.js";
import { reworded, type Wait, waitOf, waitsOn } from "./describe.js";
import { alreadyOwned, isPollable, isThenable, takePollable } from "./hand-over.js";
import { type Context, type Coroutine, checkResult, Pending, type Poll, type Pollable } from "./poll.js";
import { At, Resume, type Steps } from "./steps.js";

const DROP_ATTEMPTS = 100;

/** Each generator function's objects have a shape of their own, so looking this up on them would always be slow. */
const resumeGenerator = (function* () {})().next;
/** V8 compares with a local constant in one instruction, but calls a routine to compare with an import. */
const PENDING: typeof Pending = Pending;
const SUSPENDED = {};

/** A generator or a frame, with the name of its function where that is known. */
type Named = { $name?: string };
type Body<T> = Coroutine<T> | (() => unknown);

/** Whether `value` is what a generator function returns. */
export function isGenerator(value: unknown): value is Coroutine<unknown> {
  const candidate = value as Partial<Generator> | undefined;
  return (
    candidate?.next === resumeGenerator || (typeof candidate?.throw === "function" && Symbol.iterator in candidate)
  );
}

/** The error for an async function where a coroutine belongs. */
export function asyncFunctionError(): TypeError {
  return new TypeError(
    "Expected a coroutine, but got an async function or one that returns a promise, which would escape cancellation. " +
      "Write function* and yield*, or wrap it: fromPromise((signal) => promise).",
  );
}

/** The error for something that cannot be waited for. */
export function notAFutureError(value: unknown, where: string): TypeError {
  const isAsyncIterable = typeof value === "object" && value !== null && Symbol.asyncIterator in value;
  const fix = isAsyncIterable
    ? "To wait for the next item of a stream, use its next(); an async iterable becomes one with stream(x)."
    : "Pass an object with poll(ctx), a generator, a promise, or ready(value) for a plain value.";
  return new TypeError(`${where} ${show(value)}, which is not a future. ${fix}`);
}

/** Begins `yield*` in the running coroutine, which now owns `awaited`. */
export function beginAwait<T>(awaited: Pollable<T>): Iterator<never, T, unknown> {
  const running = current.pollState;
  const driver = running.coroutine as CoroutineDriver<unknown> | undefined;
  if (driver === undefined) throw iteratedError();
  // Counted before the poll, as one that throws has not had to wait either.
  const result =
    running.readyAwaits++ < ReadyLimit.PerPoll && !running.task?.isStopping()
      ? awaited.poll(running.ctx as Context)
      : pastLimit(awaited, running);
  if (result === PENDING) {
    driver.awaited = awaited;
    running.readyAwaits--;
  } else driver.value = result;
  return driver as unknown as Iterator<never, T, unknown>;
}

/** The coroutine has had its share, or has been cancelled. Unless it is being dropped, it suspends here. */
function pastLimit<T>(awaited: Pollable<T>, { ctx, readyAwaits }: PollState): Poll<T> {
  return ctx === dropContext && readyAwaits <= ReadyLimit.PerDrop ? awaited.poll(ctx) : suspend(ctx as Context);
}

function takeGenerator<T>(generator: Coroutine<T> & { $owned?: true }): Coroutine<T> {
  if (generator.$owned) throw alreadyOwned();
  generator.$owned = true;
  return generator.next === resumeGenerator || isCompiled(generator) ? generator : asNative(generator);
}

function isCompiled(generator: object): boolean {
  return (generator as Partial<Steps>).$step !== undefined;
}

/** For a generator that a transpiler has turned into an ordinary object. */
function* asNative<T>(generator: Coroutine<T>): Coroutine<T> {
  return yield* generator;
}

function* awaitOne<T>(future: Pollable<T>): Coroutine<T> {
  return yield* { [Symbol.iterator]: () => beginAwait(takePollable(future)) };
}

function call<T>(body: () => unknown): Coroutine<T> {
  const generator = toGenerator<T>(body());
  // On the generator, since a field for it would make every driver larger.
  if (body.name !== "") (generator as Named).$name = body.name;
  return generator;
}

function toGenerator<T>(made: unknown): Coroutine<T> {
  if (isGenerator(made)) return takeGenerator(made as Coroutine<T>);
  if (isPollable(made)) return awaitOne(made as Pollable<T>);
  throw isThenable(made) ? asyncFunctionError() : notAFutureError(made, "The function returned");
}

/** The future that runs a generator, or a function that makes one. */
export class CoroutineDriver<T> implements Pollable<T>, Steps {
  awaited: Pollable<unknown> | undefined = undefined;
  /** With `done`, the result of `next()` as `yield*` reads it. */
  value: unknown = undefined;
  private body: Body<T>;
  private compiled = false;

  constructor(body: Body<T>) {
    this.body = typeof body === "function" ? body : this.adopt(takeGenerator(body));
  }

  private adopt(generator: Coroutine<T>): Coroutine<T> {
    this.compiled = generator.next !== resumeGenerator;
    return generator;
  }

  /** That of its function. A generator does not know which function has made it, but a compiled one does. */
  get name(): string | undefined {
    return (typeof this.body === "function" ? this.body.name : (this.body as Named).$name) || undefined;
  }

  get done(): boolean {
    return this.awaited === undefined;
  }

  poll(ctx: Context): Poll<T> {
    const running = current.pollState;
    if (mustStop(ctx, running)) return suspend(ctx);
    if (typeof this.body === "function") this.body = this.adopt(call(this.body));

    const { coroutine: outer, ctx: outerCtx, readyAwaits } = running;
    // Most coroutines are the outermost of their task, and are spared the count.
    if (outer !== undefined) nest(this);
    running.coroutine = this;
    running.ctx = ctx;
    // Each coroutine counts from zero, so a combinator's branch never yields for what its siblings did.
    running.readyAwaits = 0;
    let result: unknown;
    try {
      result = this.resume(this.body, ctx, running);
    } finally {
      if (outer !== undefined) running.depth--;
      running.coroutine = outer;
      running.ctx = outerCtx;
      running.readyAwaits = outer === undefined ? 0 : readyAwaits + running.readyAwaits;
    }
    this.value = undefined;
    if (result !== SUSPENDED) return checkResult(result as T);
    if (this.awaited !== undefined) return PENDING;

    const pause = running.task?.inGame ? "nextFrame() to wait for the next frame" : "yieldNow() to pause";
    dropSafely(this);
    throw (
      otherCopyError() ??
      new TypeError(`A coroutine used a bare yield. Write yield* future to wait, or yield* ${pause}.`)
    );
  }

  /** Runs the generator on, unless what it waits for is still pending. Returns its result, or `SUSPENDED`. */
  private resume(generator: Coroutine<T>, ctx: Context, running: PollState): unknown {
    const { awaited } = this;
    if (awaited !== undefined) {
      try {
        this.value = awaited.poll(ctx);
      } catch (error) {
        // A future that throws has finished, and must not be dropped.
        this.awaited = undefined;
        return resultOf(generator.throw(error));
      }
      if (this.value === PENDING) return SUSPENDED;
      this.awaited = undefined;
      running.readyAwaits++;
    }
    if (!this.compiled) return resultOf(resumeGenerator.call(generator));
    const frame = generator as unknown as Steps;
    const value = frame.$step(Resume.Next, undefined);
    return frame.$at === At.Done ? value : SUSPENDED;
  }

  get $at(): number {
    return this.awaited === undefined ? At.Done : At.Start;
  }

  /** Called by a compiled coroutine, in place of the two methods below. */
  $step(resume: Resume, value: unknown): unknown {
    if (resume === Resume.Next) return this.value;
    return resume === Resume.Throw ? this.throw(value) : value;
  }

  /** Called by `yield*`, which passes one argument. Destructuring and spreading pass none. */
  next(): this {
    // biome-ignore lint/complexity/noArguments: a parameter cannot tell undefined from nothing.
    if (arguments.length === 0) this.refuseIteration();
    return this;
  }

  /** Called by `yield*`, with the error of the future that it waits for. */
  throw(error: unknown): never {
    throw error;
  }

  private refuseIteration(): never {
    const { awaited } = this;
    this.awaited = undefined;
    dropSafely(awaited);
    throw iteratedError();
  }

  drop(): void {
    const generator = this.body;
    if (typeof generator === "function") return;
    debugHooks()?.dropped(this);
    const running = current.pollState;
    const outer = { ...running };
    running.coroutine = this;
    running.ctx = dropContext;
    try {
      this.unwind(generator);
    } finally {
      Object.assign(running, outer);
    }
  }

  /**
   * Runs the `finally` blocks. One that suspends must never be resumed with `next()`: when it ended, a generator that
   * had called this one would carry on as if nothing had happened. Another `return()` abandons it instead.
   */
  private unwind(generator: Coroutine<T>): void {
    for (let attempts = 0; ; attempts++) {
      const awaited = this.awaited;
      this.awaited = undefined;
      dropSafely(awaited);
      if (attempts === DROP_ATTEMPTS) {
        throw new Error(
          `A cancelled coroutine was abandoned after it resisted ${DROP_ATTEMPTS} times: ` +
            "a loop in it catches what a finally block throws. Do not throw from finally.",
        );
      }
      current.pollState.readyAwaits = 0;
      if (generator.return(undefined as T).done) return;
      if (attempts === 0) report(suspendedInDropError());
    }
  }

  [waitsOn](now: number): Wait {
    if (this.awaited === undefined) return "its first poll";
    const chain = (this.body as Partial<Steps>).$chain?.() ?? [];
    return reworded(waitOf(this.awaited, now), (text) => [...chain, text].join(" > "));
  }
}

function resultOf(step: IteratorResult<unknown>): unknown {
  return step.done ? step.value : SUSPENDED;
}

function suspend(ctx: Context): typeof Pending {
  ctx.waker.wake();
  return Pending;
}

function iteratedError(): TypeError {
  return (
    otherCopyError() ??
    new TypeError("A future can only be iterated by yield*, in a coroutine given to spawn, run or blockOn.")
  );
}

function suspendedInDropError(): Error {
  return new Error(
    "A cancelled coroutine tried to wait, in a finally block or after catching an error from one, and the rest of " +
      "that block was skipped. For cleanup that waits, use s.defer(() => cleanup) in a scope.",
  );
}
