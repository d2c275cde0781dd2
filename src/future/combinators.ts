import { show } from "../util/checks.js";
import { Branches } from "./branches.js";
import { track } from "./debug-hooks.js";
import type { Future } from "./future.js";
import { isPlainFunction, isPollable, isThenable } from "./hand-over.js";
import { type IntoFuture, type Output, Pending, type Poll } from "./poll.js";

type Sources = Iterable<IntoFuture<unknown>>;
type Tuple = readonly IntoFuture<unknown>[] | [];

class All extends Branches<unknown[]> {
  private readonly values: unknown[] = new Array(this.width);

  protected onValue(index: number, value: unknown): Poll<unknown[]> {
    this.values[index] = value;
    return Pending;
  }

  protected override onEnd(): unknown[] {
    return this.values;
  }
}

class AllSettled extends All {
  protected override onValue(index: number, value: unknown): Poll<unknown[]> {
    return super.onValue(index, { status: "fulfilled", value });
  }

  protected override onError(index: number, reason: unknown): Poll<unknown[]> {
    return super.onValue(index, { status: "rejected", reason });
  }
}

class Any extends Branches<unknown> {
  private readonly errors: unknown[] = new Array(this.width);

  protected onValue(_index: number, value: unknown): unknown {
    return value;
  }

  protected override onError(index: number, error: unknown): unknown {
    this.errors[index] = error;
    return Pending;
  }

  protected override onEnd(): never {
    throw new AggregateError(
      this.errors,
      this.width > 0 ? "any: every future failed." : "any: it was given no future.",
    );
  }
}

class Race extends Branches<unknown> {
  constructor(name: string, sources: Sources) {
    super(name, sources);
    if (this.width === 0) throw new RangeError(`${name} needs at least one future. To wait for ever, use never().`);
  }

  protected onValue(_index: number, value: unknown): unknown {
    return value;
  }
}

class Select extends Race {
  constructor(
    private readonly keys: string[],
    sources: Sources,
  ) {
    super("select", sources);
  }

  protected override onValue(index: number, value: unknown): unknown {
    return { key: this.keys[index], value };
  }
}

/**
 * Waits for every future, and gives their results in order. The first failure drops the rest and is rethrown.
 * Not cancel-safe: a drop discards the results that it holds.
 */
export function all<T extends Tuple>(futures: T): Future<{ -readonly [K in keyof T]: Output<T[K]> }>;
export function all<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>[]>;
export function all(futures: Sources): Future<unknown[]> {
  return track("all", new All("all", futures));
}

/**
 * Ends as the first future to finish does, and drops the others. Of two that are ready, the earlier wins.
 * Cancel-safe if its branches are.
 */
export function race<T extends Tuple>(futures: T): Future<Output<T[number]>>;
export function race<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>>;
export function race(futures: Sources): Future<unknown> {
  return track("race", new Race("race", futures));
}

/** Waits for every future, and gives each one's outcome in order. Not cancel-safe, like `all`. */
export function allSettled<T extends Tuple>(
  futures: T,
): Future<{ -readonly [K in keyof T]: PromiseSettledResult<Output<T[K]>> }>;
export function allSettled<F extends IntoFuture<unknown>>(
  futures: Iterable<F>,
): Future<PromiseSettledResult<Output<F>>[]>;
export function allSettled(futures: Sources): Future<unknown[]> {
  return track("allSettled", new AllSettled("allSettled", futures));
}

/**
 * Gives the first result, and drops the other futures. If all fail, it throws an `AggregateError`.
 * Cancel-safe if its branches are, but for the errors that it holds.
 */
export function any<T extends Tuple>(futures: T): Future<Output<T[number]>>;
export function any<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>>;
export function any(futures: Sources): Future<unknown> {
  return track("any", new Any("any", futures));
}

/** Which branch of a `select` finished, and with what. */
export type Selected<T> = { [K in keyof T & (string | number)]: { key: `${K}`; value: Output<T[K]> } }[keyof T &
  (string | number)];

/**
 * Like `race`, but it says which branch won: `select({ a, b })` gives `{ key: "a", value }` or `{ key: "b", value }`.
 * Branches are preferred in the order of `Object.keys`. Cancel-safe if they are.
 */
export function select<T extends object & { [K in keyof T]: IntoFuture<unknown> }>(
  branches: T & { [Symbol.iterator]?: never },
): Future<Selected<T>>;
export function select(branches: Record<string, IntoFuture<unknown>>): Future<unknown> {
  if (typeof branches !== "object" || branches === null || Symbol.iterator in branches || isOneFuture(branches)) {
    throw new TypeError(`select takes futures by name, as in select({ a, b }), not ${show(branches)}.`);
  }
  return track("select", new Select(Object.keys(branches), Object.values(branches)));
}

/** Tells a bare `Pollable` or a promise from branches, of which one may be a function named `poll` or `then`. */
function isOneFuture(branches: object): boolean {
  const keys = Object.keys(branches);
  if (!isPollable(branches)) return isThenable(branches) && !keys.includes("then");
  if (!keys.includes("poll")) return true;
  // A branch is called without arguments, and a `poll` takes a context.
  const { poll } = branches;
  return poll.length > 0 && isPlainFunction(poll) && keys.every((key) => key === "poll" || key === "drop");
}
