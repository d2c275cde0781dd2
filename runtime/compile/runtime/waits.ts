// What a frame polls in place of a future. Each has a frame's `$at`, which says whether it has ended.

import { newLimit, ReadyLimit } from "../../../src/future/await.js";
import { asNative, CoroutineDriver, isGenerator, isNativeGenerator } from "../../../src/future/coroutine.js";
import { type Context, type Coroutine, Pending, type Poll, type Pollable } from "../../../src/future/poll.js";
import { notIterableError } from "./language.js";
import { At, Resume } from "./protocol.js";

/** A generator that a frame has called. It is a part of that frame's coroutine, and shares its limit. */
export class Nested extends CoroutineDriver<unknown> {
  constructor(
    generator: Coroutine<unknown>,
    /** Until its first poll. */
    private limit: number | undefined,
  ) {
    super(generator);
  }

  get $at(): number {
    return this.awaited === undefined ? At.Done : At.Start;
  }

  override poll(ctx: Context): Poll<unknown> {
    const { limit } = this;
    this.limit = undefined;
    return this.run(ctx, limit ?? newLimit());
  }
}

/** The operand of `yield*` in a frame that is iterated. Its first step is a poll, and the frame makes the others. */
export class Delegate implements Pollable<unknown> {
  $at: number = At.Start;
  /** What the generator has yielded first. */
  yielded: IteratorResult<unknown> | undefined = undefined;

  constructor(readonly generator: Generator) {}

  poll(): Poll<unknown> {
    const step = this.generator.next(undefined);
    if (step.done) {
      this.$at = At.Done;
      return step.value;
    }
    this.yielded = step;
    return Pending;
  }
}

/** The outcome of a wait that has ended outside a poll. */
export class Finished implements Pollable<unknown> {
  readonly $at = At.Done;

  constructor(
    private readonly how: Resume,
    private readonly value: unknown,
  ) {}

  poll(): unknown {
    if (this.how === Resume.Throw) throw this.value;
    return this.value;
  }
}

/** Begins `yield*` of what has no `$await`, or whose `$await` has declined. */
export function delegate(operand: Iterable<unknown>, limit: number): Pollable<unknown> {
  if (typeof operand?.[Symbol.iterator] !== "function") throw notIterableError("The value after yield*");
  if (limit !== ReadyLimit.Iterated) return new Nested(isNativeGenerator(operand) ? operand : asNative(operand), limit);
  const isOwnIterator = isNativeGenerator(operand) || (isGenerator(operand) && "$source" in operand);
  return new Delegate(isOwnIterator ? (operand as Generator) : asNative(operand));
}
