import { track } from "../future/debug-hooks.js";
import { describe, waitsOn } from "../future/describe.js";
import { type Continuation, Future } from "../future/future.js";
import { checkNotAsync } from "../future/own.js";
import type { Context, Output, Poll, Pollable } from "../future/poll.js";
import { checkCount, checkFunction, checkLimit, checkNumber, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { Concurrent } from "./concurrent.js";
import { iterate } from "./for-await.js";
import { ForEach } from "./for-each.js";
import type { Done } from "./items.js";
import { sourceOf } from "./iterables.js";
import { type Listen, listening } from "./listening.js";
import { Merged } from "./merged.js";
import { Fused, type Source } from "./source.js";
import { Chunked, Debounced, Throttled } from "./timed.js";
import { Filtered, Mapped, Taken } from "./transforms.js";

type ItemOf<S> = S extends Stream<infer T> ? T : never;

/** Anything but a promise, which would escape cancellation. A `JoinHandle` only looks like one. */
export type NoPromise<R> = R extends Pollable<unknown> ? R : R extends PromiseLike<unknown> ? never : R;

/**
 * Many values over time. Extend it and write `pollNext`. An operator takes over the stream that it is called on, and
 * drops it if it leaves before the end. Every operator's `next()` is cancel-safe, and serves one reader at a time.
 */
export abstract class Stream<T> implements AsyncIterable<T> {
  /** @internal Only a stream of events, and what reads one, has it. */
  declare readonly $listen?: Listen;

  /** Returns the next item or `Done`, or arranges a wake and returns `Pending`. */
  abstract pollNext(ctx: Context): Poll<T | typeof Done>;

  /** Nobody waits for the pending item any more. Override it to leave a queue or cancel a timer, but lose no item. */
  cancelNext(): void {}

  /** The stream will not be polled again. */
  drop(): void {
    this.cancelNext();
  }

  /** The next item, or `Done`. Cancel-safe: a drop leaves the stream as it was. */
  next(): Future<T | typeof Done> {
    return track("next", listening(new Next(this), this.$listen));
  }

  /** @internal What one consumer reads. A stream that several may read at once gives each a place of its own. */
  cursor(): Source<T> {
    return this;
  }

  /** Transforms each item. */
  map<U>(transform: (item: T) => U): Stream<U> {
    checkFunction(transform, "map: transform");
    return new WrappedStream(new Mapped(this.cursor(), transform));
  }

  /** Keeps the items that `predicate` accepts. */
  filter<U extends T>(predicate: (item: T) => item is U): Stream<U>;
  filter(predicate: (item: T) => boolean): Stream<T>;
  filter(predicate: (item: T) => boolean): Stream<T> {
    checkFunction(predicate, "filter: predicate");
    return new WrappedStream(new Filtered(this.cursor(), predicate));
  }

  /** The first `count` items. This stream is dropped as the last of them is handed out. */
  take(count: number): Stream<T> {
    checkLimit(count, "take: count", 0);
    return new WrappedStream(new Taken(this.cursor(), count));
  }

  /** Arrays of `size` items. The last may be shorter, as is one that has waited `maxWaitMs` since its first item. */
  chunks(size: number, options: { maxWaitMs?: number } = {}): Stream<T[]> {
    checkCount(size, "chunks: size", 1);
    const { maxWaitMs = Infinity } = checkOptions(options, "chunks(size, { maxWaitMs: 10 })", ["maxWaitMs"]);
    return new WrappedStream(new Chunked(this.cursor(), size, checkNumber(maxWaitMs, "chunks: maxWaitMs")));
  }

  /**
   * The items of this stream and of the others as they come, until all have ended. The first failure drops the rest.
   */
  merge<S extends Stream<unknown>[]>(...others: S): Stream<T | ItemOf<S[number]>>;
  merge(...others: Stream<unknown>[]): Stream<unknown> {
    for (const other of others) {
      if (other instanceof Stream) continue;
      throw new TypeError(
        `merge takes streams, as in a.merge(b, c), not ${show(other)}. For an iterable, use stream(x).`,
      );
    }
    return new WrappedStream(new Merged([...new Set([this, ...others])].map((each) => each.cursor())));
  }

  /** Gives an item once `ms` have passed without a newer one, and discards the others. The last is given at the end. */
  debounce(ms: number): Stream<T> {
    checkNumber(ms, "debounce: ms");
    return new WrappedStream(new Debounced(this.cursor(), ms));
  }

  /** Waits `ms` after each item before it reads the next. It discards nothing. */
  throttle(ms: number): Stream<T> {
    checkNumber(ms, "throttle: ms");
    return new WrappedStream(new Throttled(this.cursor(), ms));
  }

  /**
   * The results of the futures that `start` makes, in the order of their items. At most `limit` are running or unread,
   * and they advance only while the stream is polled. The first failure drops the rest.
   */
  mapConcurrent<F extends Continuation>(limit: number, start: (item: T) => F): Stream<Output<F>>;
  mapConcurrent(limit: number, start: (item: T) => Continuation): Stream<unknown> {
    checkLimit(limit, "mapConcurrent: limit", 1);
    checkNotAsync(checkFunction(start, "mapConcurrent: start"));
    return new WrappedStream(new Concurrent(this.cursor(), limit, start));
  }

  /**
   * Calls `visit` with each item. If it returns a future or a coroutine, the next item waits for that. Not cancel-safe:
   * a drop drops the stream, and the work on the current item.
   */
  forEach<R>(visit: (item: T) => NoPromise<R>): Future<void> {
    checkNotAsync(checkFunction(visit, "forEach: visit"));
    return track("forEach", listening(new ForEach(this.cursor(), visit), this.$listen));
  }

  /** All the items. Not cancel-safe: a drop drops the stream, and the items gathered so far. */
  toArray(): Future<T[]> {
    const items: T[] = [];
    return listening(new ForEach(this.cursor(), (item) => items.push(item)), this.$listen).map(() => items);
  }

  /** Makes `for await` read the stream, in a task on the executor of `run`. Leaving the loop early drops the stream. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return iterate(this.cursor());
  }
}

/** A `Stream` that passes everything on to a source that it owns. After its end or its drop, it gives `Done`. */
export class WrappedStream<T> extends Stream<T> {
  /** @internal */
  override readonly $listen: Listen | undefined;
  private readonly source: Fused<T>;

  constructor(source: Source<T>) {
    super();
    this.$listen = source.$listen;
    this.source = new Fused(source);
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    return this.source.pollNext(ctx);
  }

  override cancelNext(): void {
    this.source.cancelNext();
  }

  /** The drop may come from another task than the reader, who must then hear of the end. */
  override drop(): void {
    const { waiter } = this.source;
    this.source.drop();
    waiter?.wake();
  }

  override cursor(): Source<T> {
    return this.source;
  }

  [waitsOn](now: number): string {
    return describe(this.source, now);
  }
}

class Next<T> extends Future<T | typeof Done> {
  constructor(private readonly stream: Stream<T>) {
    super();
  }

  poll(ctx: Context): Poll<T | typeof Done> {
    return this.stream.pollNext(ctx);
  }

  override drop(): void {
    this.stream.cancelNext();
  }

  [waitsOn](now: number): string {
    return describe(this.stream, now);
  }
}

/**
 * Makes a `Stream` of an iterable, an async iterable or a `ReadableStream`, and reads an item only when asked for one.
 * A drop calls the iterator's `return()`, cancels a `ReadableStream` and destroys a Node stream, also before the first
 * read. Its `next()` is cancel-safe.
 */
export function stream<T>(input: Iterable<T> | AsyncIterable<T> | ReadableStream<T>): Stream<T> {
  return input instanceof Stream ? input : new WrappedStream(sourceOf(input));
}
