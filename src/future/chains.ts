// The futures behind `map`, `andThen`, `orElse` and `ensure`.

import { dropSafely } from "./current.js";
import { type Wait, waitOf, waitsOn } from "./describe.js";
import { ownReturned } from "./own.js";
import { type Context, checkResult, type IntoFuture, Pending, type Poll, type Pollable } from "./poll.js";

abstract class Chain<T, U> implements Pollable<U> {
  constructor(protected inner: Pollable<T>) {}

  abstract poll(ctx: Context): Poll<U>;

  drop(): void {
    dropSafely(this.inner);
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}

/** Transforms the result. */
export class Mapped<T, U> extends Chain<T, U> {
  constructor(
    inner: Pollable<T>,
    private readonly transform: (value: T) => U,
  ) {
    super(inner);
  }

  poll(ctx: Context): Poll<U> {
    const value = this.inner.poll(ctx);
    return value === Pending ? Pending : checkResult(this.transform(value));
  }
}

/** Goes on with a second future, made from the first one's value or from its error. */
export class Continued extends Chain<unknown, unknown> {
  private continued = false;

  constructor(
    inner: Pollable<unknown>,
    private readonly method: "andThen" | "orElse",
    private readonly makeNext: (outcome: never) => IntoFuture<unknown>,
  ) {
    super(inner);
  }

  poll(ctx: Context): Poll<unknown> {
    if (this.continued) return this.inner.poll(ctx);
    let outcome: unknown;
    try {
      outcome = this.inner.poll(ctx);
      if (outcome === Pending || this.method === "orElse") return outcome;
    } catch (error) {
      if (this.method === "andThen") throw error;
      outcome = error;
    }
    this.continued = true;
    this.inner = ownReturned(this.makeNext(outcome as never), this.method);
    return this.inner.poll(ctx);
  }
}

/** Calls a function however the future ends. */
export class Ensured<T> extends Chain<T, T> {
  constructor(
    inner: Pollable<T>,
    private readonly cleanup: () => void,
  ) {
    super(inner);
  }

  poll(ctx: Context): Poll<T> {
    let result: Poll<T> | undefined;
    try {
      result = this.inner.poll(ctx);
      return result;
    } finally {
      if (result !== Pending) this.cleanup();
    }
  }

  override drop(): void {
    super.drop();
    this.cleanup();
  }
}
