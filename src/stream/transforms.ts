// The sources behind `map`, `filter` and `take`.

import { checkVerdict } from "../future/own.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { checkItem, Done } from "./items.js";
import { Operator } from "./operator.js";
import { beginLoop, mayGoOn } from "./rounds.js";
import type { Source } from "./source.js";

/** For a predicate that would have to wait. */
export const ASK_CONCURRENTLY = "Work out the answer in mapConcurrent, and test its results.";

/** Transforms each item. */
export class Mapped<T, U> extends Operator<T, U> {
  constructor(
    source: Source<T>,
    private readonly transform: (item: T) => U,
  ) {
    super(source);
  }

  protected advance(ctx: Context): Poll<U | typeof Done> {
    const item = this.pull(ctx);
    if (item === Pending) return Pending;
    return item === Done ? Done : checkItem(this.transform(item));
  }
}

/** Passes on the items that a predicate accepts. */
export class Filtered<T> extends Operator<T, T> {
  constructor(
    source: Source<T>,
    private readonly predicate: (item: T) => boolean,
  ) {
    super(source);
  }

  protected advance(ctx: Context): Poll<T | typeof Done> {
    for (const mark = beginLoop(); mayGoOn(ctx, mark); ) {
      const item = this.pull(ctx);
      if (
        item === Pending ||
        item === Done ||
        checkVerdict(this.predicate(item), "filter: predicate", ASK_CONCURRENTLY)
      )
        return item;
    }
    return Pending;
  }
}

/** Passes on the first items. It drops the source along with the last, as nobody need poll again after that. */
export class Taken<T> extends Operator<T, T> {
  constructor(
    source: Source<T>,
    private left: number,
  ) {
    super(source);
  }

  protected advance(ctx: Context): Poll<T | typeof Done> {
    const item = this.left === 0 ? Done : this.pull(ctx);
    if (item !== Pending && item !== Done) this.left--;
    if (this.left === 0) this.source.drop();
    return item;
  }
}
