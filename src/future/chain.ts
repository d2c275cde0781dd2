// The future behind `map`, `andThen`, `orElse` and `ensure`: one future, and a list of the steps that follow it. A step
// that goes on with another chain takes over that chain's steps, so neither a long chain nor a recursive one nests.

import { ReadyLimit } from "./await.js";
import { dropContext, dropSafely } from "./current.js";
import { type Wait, waitOf, waitsOn } from "./describe.js";
import { ownReturned } from "./own.js";
import { type Context, checkResult, type IntoFuture, Pending, type Poll, type Pollable } from "./poll.js";

type Method = "map" | "andThen" | "orElse" | "ensure";

class Step {
  next: Step | undefined = undefined;

  constructor(
    readonly method: Method,
    readonly callback: (outcome?: unknown) => unknown,
  ) {}
}

/** A future with steps after it. */
export class Chain<T> implements Pollable<T> {
  private constructor(
    private inner: Pollable<unknown>,
    private first: Step | undefined,
    /** Only counts while there is a `first`. */
    private last: Step,
  ) {}

  /** Adds a step to `future`, which the caller owns. */
  static extend<T>(future: Pollable<unknown>, method: Method, callback: (outcome: never) => unknown): Chain<T> {
    const step = new Step(method, callback as Step["callback"]);
    if (!(future instanceof Chain)) return new Chain(future, step, step);
    if (future.first === undefined) future.first = step;
    else future.last.next = step;
    future.last = step;
    return future;
  }

  poll(ctx: Context): Poll<T> {
    let outcome: unknown;
    let failed = false;
    let polling = true;
    for (let recursions = 0; ; ) {
      try {
        if (polling) {
          polling = failed = false;
          outcome = this.inner.poll(ctx);
          if (outcome === Pending) return Pending;
        }
        if (this.first === undefined) break;
        const { method, callback, next } = this.first;
        this.first = next;
        if (method === "ensure") callback();
        else if (failed !== (method === "orElse")) continue;
        else if (method === "map") outcome = checkResult(callback(outcome));
        else {
          polling = true;
          const following = ownReturned(callback(outcome) as IntoFuture<unknown>, method);
          if (!(following instanceof Chain)) this.inner = following;
          else if (!this.takeOver(following, ctx, ++recursions)) return Pending;
        }
      } catch (error) {
        outcome = error;
        failed = true;
        polling = false;
      }
    }
    if (failed) throw outcome;
    return outcome as T;
  }

  /** Goes on with `chain`, and says whether it may be polled now. A recursion that never waits lets other tasks run. */
  private takeOver(chain: Chain<unknown>, ctx: Context, recursions: number): boolean {
    this.inner = chain.inner;
    if (chain.first !== undefined) {
      chain.last.next = this.first;
      if (this.first === undefined) this.last = chain.last;
      this.first = chain.first;
    }
    if (recursions < (ctx === dropContext ? ReadyLimit.PerDrop : ReadyLimit.PerPoll)) return true;
    ctx.waker.wake();
    return false;
  }

  drop(): void {
    dropSafely(this.inner);
    for (let step = this.first; step !== undefined; step = this.first) {
      const { method, callback, next } = step;
      this.first = next;
      if (method !== "ensure") continue;
      // What the outermost throws goes to whoever drops the chain.
      if (next === undefined) callback();
      else dropSafely({ drop: callback });
    }
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}
