// The sources behind `map`, `filter`, `take` and `chunks`.

import { isGenerator } from "../future/coroutine.js";
import { isPollable, isThenable } from "../future/hand-over.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { show } from "../util/checks.js";
import { checkItem, Done } from "./items.js";
import { Operator } from "./operator.js";
import { beginLoop, mayGoOn } from "./rounds.js";
import type { Source } from "./source.js";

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
      if (item === Pending || item === Done || checkVerdict(this.predicate(item), "filter")) return item;
    }
    return Pending;
  }
}

/** A verdict that is still to come is an object, and would pass every item. */
export function checkVerdict(verdict: unknown, who: string): unknown {
  if (typeof verdict === "object" && (isThenable(verdict) || isPollable(verdict) || isGenerator(verdict))) {
    throw new TypeError(
      `${who}: predicate must answer at once, but returned ${show(verdict)}, which has to be waited for. ` +
        "Work out the answer in mapConcurrent, and test its results.",
    );
  }
  return verdict;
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

/** Gathers items into arrays. */
export class Chunked<T> extends Operator<T, T[]> {
  private chunk: T[] = [];

  constructor(
    source: Source<T>,
    private readonly size: number,
  ) {
    super(source);
  }

  protected advance(ctx: Context): Poll<T[] | typeof Done> {
    const { chunk } = this;
    for (const mark = beginLoop(); chunk.length < this.size; ) {
      const item = mayGoOn(ctx, mark) ? this.pull(ctx) : Pending;
      if (item === Pending) return Pending;
      if (item === Done) break;
      chunk.push(item);
    }
    this.chunk = [];
    return chunk.length === 0 ? Done : chunk;
  }
}
