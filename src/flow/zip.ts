import { describe, waitsOn } from "../future/describe.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { Done } from "../stream/items.js";
import { type Listen, listenToAll } from "../stream/listening.js";
import type { Source } from "../stream/source.js";
import { type Stream, WrappedStream } from "../stream/stream.js";
import { takeOver } from "./feeder.js";

class Zipped implements Source<unknown[]> {
  /** The next item of each source. Those that have come outlast `cancelNext`. */
  private readonly row: unknown[];
  readonly $listen: Listen | undefined;

  constructor(private readonly sources: Stream<unknown>[]) {
    this.$listen = listenToAll(sources);
    this.row = sources.map(() => Pending);
  }

  pollNext(ctx: Context): Poll<unknown[] | typeof Done> {
    let result: Poll<unknown[] | typeof Done> = Done;
    try {
      result = this.fill(ctx);
      return result;
    } finally {
      if (result === Done) this.drop();
    }
  }

  private fill(ctx: Context): Poll<unknown[] | typeof Done> {
    const { row, sources } = this;
    for (const [index, source] of sources.entries()) {
      if (row[index] === Pending) row[index] = source.pollNext(ctx);
      if (row[index] === Done) return Done;
    }
    if (row.includes(Pending)) return Pending;
    const items = row.slice();
    row.fill(Pending);
    return items;
  }

  cancelNext(): void {
    for (const source of this.sources) source.cancelNext();
  }

  drop(): void {
    for (const source of this.sources) source.drop();
  }

  [waitsOn](now: number): string {
    const awaited = this.sources.filter((_, index) => this.row[index] === Pending);
    return `zip(${awaited.map((source) => describe(source, now)).join("; ")})`;
  }
}

/**
 * Joins streams item by item: each array has the next item of each. It ends or fails with the first that does, and
 * drops the others. To join them as their items come, use `merge`. `next()` is cancel-safe.
 */
export function zip<T extends [unknown, ...unknown[]]>(...sources: { [K in keyof T]: Stream<T[K]> }): Stream<T> {
  if (sources.length === 0) throw new RangeError("zip needs at least one stream.");
  return new WrappedStream(
    new Zipped(sources.map((source) => takeOver(source, "zip"))),
  ) as Stream<unknown> as Stream<T>;
}
