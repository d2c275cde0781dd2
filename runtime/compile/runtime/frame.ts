// What the frames of all compiled coroutines share. A frame is a future, and each class of frame has its own `poll`.
//
// A frame is a generator too, by a slower way. Each of its three methods runs `poll` with a context that stands for
// "iterated". No future is polled then: every `yield*` iterates its operand, as the language defines it.

import {
  type CoroutineFuture,
  mustStop,
  newLimit,
  ReadyLimit,
  type Suspending,
  unwind,
} from "../../../src/future/await.js";
import { asNative, CoroutineDriver } from "../../../src/future/coroutine.js";
import { current, dropContext, dropSafely, MAY_BE_STOPPING } from "../../../src/future/current.js";
import { debugHooks } from "../../../src/future/debug-hooks.js";
import { reworded, type Wait, waitOf, waitsOn } from "../../../src/future/describe.js";
import { alreadyOwned } from "../../../src/future/hand-over.js";
import { type Context, checkResult, Pending, type Pollable } from "../../../src/future/poll.js";
import { At, Limit, Resume } from "./protocol.js";
import { Delegate, Finished, Nested } from "./waits.js";

const GENERATOR_FUNCTION = /* @__PURE__ */ Object.getPrototypeOf(function* () {});
const ITERATED = {} as Context;

/** Where a coroutine was written. For each wait: its line, and the case of the `finally` block around it, if any. */
type Source = [file: string, waits: Record<number, [line: number, finalizer?: number]>];

abstract class Frame implements CoroutineFuture<unknown> {
  /** Where it goes on. */
  declare $at: number;
  /** What it waits for. Between its call and its first poll: the limit that it shares with its caller. */
  declare $in: Pollable<unknown> | number | undefined;
  declare $owned: boolean;
  declare $name: string;
  declare $source: Source;
  /** Only an iterated frame has this. */
  declare $running: boolean | undefined;

  /** A frame with a `finally` block can be sent there with `how` and `value`. */
  abstract poll(ctx: Context, how?: Resume, value?: unknown): unknown;

  // What `poll` calls. They are methods, as V8 knows those from the frame's class and has to check an import at each use.

  /** Gives the limit on ready awaits, or `Limit.Stop`. `inner` is `$in`. */
  $enter(ctx: Context, inner: unknown): number {
    if (this.$at === At.Start && typeof inner === "number") return inner | 0;
    const { readyAwaits } = current.pollState;
    return readyAwaits < MAY_BE_STOPPING && ctx !== ITERATED ? readyAwaits + ReadyLimit.PerPoll : enterOtherwise(ctx);
  }

  /** Whether it must suspend, now that a poll has given `result`. A coroutine that it has called has a `calleeAt`. */
  $waits(result: unknown, calleeAt: number | undefined, at: number): boolean {
    if (calleeAt !== undefined) return calleeAt !== At.Done;
    // An await that has begun in this poll has been counted as ready, and one that has been resumed has not.
    if (result === Pending) {
      if ((at & 1) !== 0) current.pollState.readyAwaits--;
      return true;
    }
    if ((at & 1) === 0) current.pollState.readyAwaits++;
    return false;
  }

  /** Passes on its result. Only a calling frame can tell a result of `Pending` from a wait. */
  $finish(value: unknown): unknown {
    return value === Pending && this.$owned ? checkResult(value) : value;
  }

  // As a future.

  /** `debug` learns from a driver which coroutine is running. */
  $handOver(): Pollable<unknown> {
    if (this.$owned) throw alreadyOwned();
    const isDirect = this.$at === At.Start && debugHooks() === undefined;
    this.$owned = true;
    return isDirect ? this : new FrameDriver(this);
  }

  $await(_ctx: Context, limit: number): this | undefined {
    if (limit === ReadyLimit.Iterated || this.$at !== At.Start) return undefined;
    this.$in = limit;
    return this;
  }

  $start(ctx: Context): unknown {
    this.$in = newLimit();
    return this.poll(ctx);
  }

  drop(): void {
    unwind(this);
  }

  $dropAwaited(): void {
    const inner = this.$in;
    if (this.$at <= At.Start) return;
    if (isCalled(inner)) inner.$dropAwaited();
    else {
      this.$in = undefined;
      dropSafely(inner as Pollable<unknown> | undefined);
    }
  }

  $return(): boolean {
    const inner = this.$in;
    let how = Resume.Return;
    let error: unknown;
    try {
      if (this.$at > At.Start && isCalled(inner) && !inner.$return()) return false;
    } catch (thrown) {
      how = Resume.Throw;
      error = thrown;
    }
    this.$goOn(dropContext, how, error);
    return this.$at === At.Done;
  }

  /** Runs on from a wait that has ended in this way. */
  private $goOn(ctx: Context, how: Resume, value: unknown): unknown {
    if (how !== Resume.Return) {
      this.$in = new Finished(how, value);
      return this.poll(ctx);
    }
    this.$at = this.$source[1][this.$at]?.[1] ?? At.Done;
    return this.$at === At.Done ? value : this.poll(ctx, how, value);
  }

  /** The coroutines that are suspended in it, outermost first, each with its place in the source. */
  $chain(): [chain: string, awaited: unknown] {
    let chain = "";
    let inner: unknown = this;
    for (
      ;
      inner instanceof Frame && inner.$at > At.Start;
      inner = inner.$in instanceof Delegate ? inner.$in.generator : inner.$in
    )
      chain += `${inner.$name || "anonymous"} (${inner.$source[0]}:${inner.$source[1][inner.$at][0]}) > `;
    return [chain, inner];
  }

  [waitsOn](now: number): Wait {
    const [chain, awaited] = this.$chain();
    return chain === "" || awaited === undefined
      ? "its first poll"
      : reworded(waitOf(awaited as object, now), (text) => chain + text);
  }

  // As a generator.

  next(value?: unknown): IteratorResult<unknown> {
    return this.$iterate(Resume.Next, value);
  }

  throw(error: unknown): IteratorResult<unknown> {
    return this.$iterate(Resume.Throw, error);
  }

  return(value: unknown): IteratorResult<unknown> {
    return this.$iterate(Resume.Return, value);
  }

  private $iterate(how: Resume, value: unknown): IteratorResult<unknown> {
    if (this.$running) throw new TypeError("Generator is already running");
    if (this.$at === At.Done || (this.$at === At.Start && how !== Resume.Next)) {
      this.$at = At.Done;
      if (how === Resume.Throw) throw value;
      return { value: how === Resume.Return ? value : undefined, done: true };
    }
    this.$running = true;
    try {
      return this.$at === At.Start ? this.$stepOf(this.poll(ITERATED)) : this.$passOn(how, value);
    } finally {
      this.$running = false;
    }
  }

  /** Steps what it waits for. As `yield*` does, it passes on the very result of that. */
  private $passOn(how: Resume, value: unknown): IteratorResult<unknown> {
    // A task waits in it, and only the future can end that wait.
    if (how === Resume.Next && !(this.$in instanceof Delegate)) return { value: undefined, done: false };
    const inner = this.$in instanceof Delegate || this.$in instanceof Nested ? this.$in.generator : this.$in;
    let step: IteratorResult<unknown> = { value, done: true };
    try {
      if (inner !== this.$in || inner instanceof Frame) step = (inner as Generator)[METHODS[how]](value);
      else if (how === Resume.Throw) throw value;
    } catch (error) {
      return this.$stepOf(this.$goOn(ITERATED, Resume.Throw, error));
    }
    return step.done ? this.$stepOf(this.$goOn(ITERATED, how === Resume.Throw ? Resume.Next : how, step.value)) : step;
  }

  private $stepOf(value: unknown): IteratorResult<unknown> {
    return this.$at === At.Done ? { value, done: true } : ((this.$in as Delegate).yielded as IteratorResult<unknown>);
  }

  [Symbol.iterator](): this {
    return this;
  }

  // A generator shows none of its variables.

  get [Symbol.toStringTag](): string {
    return "Generator";
  }

  toJSON(): object {
    return {};
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return "Object [Generator] {}";
  }
}

function enterOtherwise(ctx: Context): number {
  if (ctx === ITERATED) return ReadyLimit.Iterated;
  if (!mustStop(ctx)) return newLimit();
  ctx.waker.wake();
  return Limit.Stop;
}

const METHODS = ["next", "throw", "return"] as const;

/** Whether it is a coroutine that a frame has called, and not a future that it owns. */
function isCalled(inner: unknown): inner is Frame | Nested {
  return inner instanceof Frame || inner instanceof Nested;
}

/** Runs a frame as if it were a generator. */
class FrameDriver extends CoroutineDriver<unknown> {
  constructor(private readonly frame: Frame) {
    super(asNative(frame));
    this.$name = frame.$name;
  }

  /** The generator around the frame passes nothing on before its first poll. */
  override $return(): boolean {
    return super.$return() && this.frame.return(undefined).done === true;
  }

  override [waitsOn](now: number): Wait {
    return reworded(super[waitsOn](now), (text) => this.frame.$chain()[0] + text);
  }
}

/**
 * Makes a class of frames from its constructor and its `poll`. That constructor need call no other, as one in a class
 * that extends `Frame` would. The name is for stack traces too.
 */
export function defineFrame<C extends () => void>(
  construct: C,
  poll: Frame["poll"] | undefined,
  name: string,
  ...source: Source
): C {
  // For the methods of iterators, such as `map`, where the engine has them.
  Object.setPrototypeOf(Frame.prototype, Object.getPrototypeOf(GENERATOR_FUNCTION.prototype));
  if (poll !== undefined) Object.defineProperty(poll, "name", { value: name || "anonymous" });
  Object.assign(Object.setPrototypeOf(construct.prototype, Frame.prototype), { poll, $name: name, $source: source });
  return construct;
}

/** Passes on a new frame, so that `debug` notices if it is never awaited. */
export function called<F extends Frame>(frame: F): F {
  debugHooks()?.called(frame, frame.$name);
  return frame;
}

/** Makes the future that a frame's loop waits on each time, unless `debug` would miss its poll if the loop never ran. */
export function spare(make: () => Partial<Suspending<unknown>> | undefined): Suspending<unknown> | undefined {
  const future = debugHooks() === undefined ? make() : undefined;
  return future?.$suspend === undefined ? undefined : (future as Suspending<unknown>);
}

/** Has the function that makes a frame, and any that is bound to it, pass for the generator function that it was. */
export function markGenerator<F extends object>(fn: F): F {
  return Object.setPrototypeOf(fn, GENERATOR_FUNCTION);
}

/** The same for a function that a module declares. The result is kept where its class of frames will be. */
export function markDeclared(fn: object): undefined {
  markGenerator(fn);
}

/** The same for methods. */
export function markMethods<O extends object>(owner: O, ...keys: string[]): O {
  for (const key of keys) {
    const { value } = Object.getOwnPropertyDescriptor(owner, key) ?? {};
    if (typeof value === "function") markGenerator(value);
  }
  return owner;
}
