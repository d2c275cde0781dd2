// The rules of an await, for generators and compiled coroutines alike.
//
// 1. The coroutine becomes the one owner of the future (hand-over.ts).
// 2. The future is polled at once, unless the task has been cancelled or the coroutine has reached its limit. Then the
//    coroutine yields, and the first poll comes with its next turn.
// 3. A _ready await_ is one that has ended in the present poll. The poll state counts them. A coroutine that a task
//    or a combinator polls sets its _limit_ a fixed number ahead of that count, and shares the limit with the coroutines
//    that it calls. So a branch never yields for what its siblings did, and the limits of nested branches do not multiply.
// 4. A drop first drops the awaited future, and then runs the `finally` blocks, which cannot wait.

import { current, dropContext, MAY_BE_STOPPING, otherCopyError, report } from "./current.js";
import { debugHooks } from "./debug-hooks.js";
import { type Wait, waitOf, waitsOn } from "./describe.js";
import { type Context, Pending, type Poll, type Pollable } from "./poll.js";

/** How often a coroutine or a stream's loop may go on without having had to wait. */
export const enum ReadyLimit {
  /** After this it lets other tasks run. */
  PerPoll = 128,
  /** A drop cannot yield, so this only ends a `finally` block, or a loop that caught its error, that never suspends. */
  PerDrop = 10_000,
  /** In place of a limit: the compiled coroutine is being iterated, and iterates what it waits for. */
  Iterated = -1,
}

const DROP_ATTEMPTS = 100;

/**
 * Whether the task has been cancelled during this poll. A combinator must then poll no further child and decide nothing,
 * but return `Pending`. It is about to be dropped.
 */
export function mustStop(ctx: Context): boolean {
  return current.pollState.readyAwaits >= MAY_BE_STOPPING && isStopping(ctx);
}

function isStopping(ctx: Context): boolean {
  return current.task?.isStopping() === true && ctx !== dropContext;
}

/** Ends a poll that could have gone on. */
export function yieldTurn(ctx: Context): typeof Pending {
  ctx.waker.wake();
  return Pending;
}

/** The limit of a coroutine that its owner polls now. */
export function newLimit(): number {
  return (current.pollState.readyAwaits & ~MAY_BE_STOPPING) + ReadyLimit.PerPoll;
}

/** Counts an await as ready, and says whether its future may surely be polled now. If it suspends, take the count back. */
export function isWithin(limit: number): boolean {
  return current.pollState.readyAwaits++ < limit;
}

/** Whether the future may be polled now all the same. */
export function mayPollAnyway(ctx: Context, limit: number): boolean {
  const { task, readyAwaits } = current.pollState;
  const error = task === undefined ? otherCopyError() : undefined;
  if (error !== undefined) throw error;
  const more = ctx === dropContext ? ReadyLimit.PerDrop - ReadyLimit.PerPoll : 0;
  return (readyAwaits & ~MAY_BE_STOPPING) <= limit + more && !isStopping(ctx);
}

/** What a compiled coroutine polls when it may not poll `inner` yet. */
export class Postponed<T> implements Pollable<T> {
  private yielded = false;

  constructor(private readonly inner: Pollable<T>) {}

  poll(ctx: Context): Poll<T> {
    if (this.yielded) return this.inner.poll(ctx);
    this.yielded = true;
    return yieldTurn(ctx);
  }

  drop(): void {
    this.inner.drop?.();
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}

/** A future whose first poll always suspends, and which is awaited often enough for a shorter way. */
export interface Suspending<T> {
  /** Does all that an await and the first poll would, and gives what to poll after the wake. It may decline. */
  $suspend(ctx: Context, limit: number): Pollable<T> | undefined;
}

/** A coroutine as a future: a generator's driver, or a compiled frame. */
export interface CoroutineFuture<T> extends Pollable<T> {
  /** That of its function, where that is known. */
  $name: string | undefined;
  /** Makes its first poll, even if the task has been cancelled. */
  $start(ctx: Context): Poll<T>;
  /** Drops the future that it, or the innermost coroutine that it has called, waits for. */
  $dropAwaited(): void;
  /** Acts as a generator's `return()`, and says whether that has ended it. */
  $return(): boolean;
}

/**
 * Drops a coroutine. A `finally` block that suspends is never resumed: when it ended, the coroutine that had called this
 * one would carry on as if nothing had happened. Another return abandons it instead.
 */
export function unwind(coroutine: CoroutineFuture<unknown>): void {
  debugHooks()?.dropped(coroutine);
  const running = current.pollState;
  const { coroutine: outer, ctx, limit, readyAwaits } = running;
  running.coroutine = undefined;
  running.ctx = dropContext;
  try {
    for (let attempts = 0; attempts < DROP_ATTEMPTS; attempts++) {
      coroutine.$dropAwaited();
      if (coroutine.$return()) return;
      if (attempts === 0) report(suspendedInDropError());
    }
    coroutine.$dropAwaited();
    throw new Error(
      `A cancelled coroutine was abandoned after it resisted ${DROP_ATTEMPTS} times: ` +
        "a loop in it catches what a finally block throws. Do not throw from finally.",
    );
  } finally {
    running.coroutine = outer;
    running.ctx = ctx;
    running.limit = limit;
    running.readyAwaits = readyAwaits | (running.readyAwaits & MAY_BE_STOPPING);
  }
}

function suspendedInDropError(): Error {
  return new Error(
    "A cancelled coroutine tried to wait, in a finally block or after catching an error from one, and the rest of " +
      "that block was skipped. For cleanup that waits, use s.defer(() => cleanup) in a scope.",
  );
}
