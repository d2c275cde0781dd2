// What the tests of streams share.

import assert from "node:assert/strict";
import { type Context, Done, type IntoFuture, type Output, Pending, type Poll, Stream, type Waker } from "rouse";
import { manual, raise } from "../../../runtime/executor/tests/probe.fixture.js";

/** A stream that the test fills by hand, and that counts what is done to it. */
export class Feed<T = number> extends Stream<T> {
  drops = 0;
  /** Polls after its end or its drop, and drops after its end. */
  breaches = 0;
  finished = false;
  /** Set while somebody waits for an item. */
  waker: Waker | undefined;
  private readonly steps: (() => T | typeof Done)[] = [];

  get unread(): number {
    return this.steps.length;
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    if (this.finished || this.drops > 0) this.breaches++;
    const step = this.steps.shift();
    this.waker = step === undefined ? ctx.waker : undefined;
    if (step === undefined) return Pending;
    // A step that throws has finished the stream too.
    this.finished = true;
    const item = step();
    this.finished = item === Done;
    return item;
  }

  override cancelNext(): void {
    this.waker = undefined;
  }

  override drop(): void {
    if (this.finished) this.breaches++;
    this.drops++;
    super.drop();
  }

  give(...items: T[]): this {
    for (const item of items) this.add(() => item);
    return this;
  }

  end(): this {
    return this.add(() => Done);
  }

  fail(error: unknown): this {
    return this.add(raise(error));
  }

  private add(step: () => T | typeof Done): this {
    this.steps.push(step);
    this.waker?.wake();
    return this;
  }

  /** Asserts that it has either finished or been dropped once, as `how` says, and was left alone after that. */
  assertEnded(how: "finished" | "dropped"): void {
    const { finished, drops, breaches } = this;
    assert.deepEqual(
      { finished, drops, breaches },
      { finished: how === "finished", drops: finished ? 0 : 1, breaches: 0 },
    );
  }
}

/** A stream that is always ready. */
export class Endless extends Stream<number> {
  count = 0;
  drops = 0;

  pollNext(): number {
    return this.count++;
  }

  override drop(): void {
    this.drops++;
  }
}

/** The result of a future on a clock that skips ahead. It must report no error and leave no timer. */
export function finish<F extends IntoFuture<unknown>>(source: F): Output<F> {
  const { executor, errors } = manual({ autoAdvance: true });
  try {
    return executor.blockOn(source);
  } finally {
    assert.deepEqual(errors, []);
    assert.equal(executor.stats().timers, 0);
  }
}

/** Starts a task that reads `source` on a manual clock, and lists the items that it gets. */
export function reading<T>(source: Stream<T>) {
  const world = manual();
  const items: T[] = [];
  const handle = world.executor.spawn(source.forEach((item) => items.push(item)));
  world.pass(0);
  return { ...world, items, handle };
}
