import { Branches } from "./branches.js";
import type { Future } from "./future.js";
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

class Race extends Branches<unknown> {
  constructor(sources: Sources) {
    super("race", sources);
    if (this.width === 0) throw new RangeError("race needs at least one future. To wait for ever, use never().");
  }

  protected onValue(_index: number, value: unknown): unknown {
    return value;
  }
}

/**
 * Waits for every future, and gives their results in order. The first failure drops the rest and is rethrown.
 * Not cancel-safe: a drop discards the results that it holds.
 */
export function all<T extends Tuple>(futures: T): Future<{ -readonly [K in keyof T]: Output<T[K]> }>;
export function all<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>[]>;
export function all(futures: Sources): Future<unknown[]> {
  return new All("all", futures);
}

/**
 * Ends as the first future to finish does, and drops the others. Of two that are ready, the earlier wins.
 * Cancel-safe if its branches are.
 */
export function race<T extends Tuple>(futures: T): Future<Output<T[number]>>;
export function race<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>>;
export function race(futures: Sources): Future<unknown> {
  return new Race(futures);
}
