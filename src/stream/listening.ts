// An event may come between the moment when a future gets its owner and its first poll. A source of events therefore has
// a `$listen`. Each operator passes it on, and the future that reads the last operator calls it. Other sources have none,
// and their futures are not wrapped.

import { type Wait, waitOf, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, type Output, Pending, type Poll, type Pollable } from "../future/poll.js";

/** Has a source of events listen, at least until the function that this returns is called. */
export type Listen = () => () => void;

/** The `$listen` of a source that reads all of `sources`. */
export function listenToAll(sources: { readonly $listen?: Listen }[]): Listen | undefined {
  const listens = sources.flatMap((source) => source.$listen ?? []);
  if (listens.length <= 1) return listens[0];
  return () => {
    const releases = listens.map((listen) => listen());
    return () => {
      for (const release of releases) release();
    };
  };
}

class Listening<T> extends Future<T> {
  private release: (() => void) | undefined = undefined;

  constructor(
    private readonly inner: Pollable<T>,
    private listen: Listen | undefined,
  ) {
    super();
  }

  /** Starts to listen, once. `borrow` calls it too, as a borrowed future may never get an owner. */
  $begin(): void {
    const { listen } = this;
    this.listen = undefined;
    this.release ??= listen?.();
  }

  override $handOver(): Pollable<T> {
    const pollable = super.$handOver();
    this.$begin();
    return pollable;
  }

  poll(ctx: Context): Poll<T> {
    let result: Poll<T> | undefined;
    try {
      this.$begin();
      result = this.inner.poll(ctx);
      return result;
    } finally {
      if (result !== Pending) this.end();
    }
  }

  override drop(): void {
    this.end();
    this.inner.drop?.();
  }

  private end(): void {
    this.release?.();
    this.listen = this.release = undefined;
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}

/** Makes `reader` listen from when it gets its owner until it finishes or is dropped. */
export function listening<F extends Pollable<unknown>>(reader: F, listen: Listen | undefined): F | Future<Output<F>> {
  return listen === undefined ? reader : new Listening(reader as Pollable<Output<F>>, listen);
}
