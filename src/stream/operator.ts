import { describe, waitsOn } from "../future/describe.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { Done } from "./items.js";
import type { Listen } from "./listening.js";
import { type Fused, fuse, type Source } from "./source.js";

/** A source made from one other. What it holds between polls stays in its fields, so `cancelNext` loses nothing. */
export abstract class Operator<T, U> implements Source<U> {
  protected readonly source: Fused<T>;
  private failure: { error: unknown } | undefined = undefined;

  constructor(source: Source<T>) {
    this.source = fuse(source);
  }

  get $listen(): Listen | undefined {
    return this.source.$listen;
  }

  /** `pollNext` without the housekeeping. If it throws, the operator is dropped. */
  protected abstract advance(ctx: Context): Poll<U | typeof Done>;

  /** Polls the source. A failure reads as its end, and is thrown once the operator has handed out what it holds. */
  protected pull(ctx: Context): Poll<T | typeof Done> {
    try {
      return this.source.pollNext(ctx);
    } catch (error) {
      this.failure = { error };
      return Done;
    }
  }

  pollNext(ctx: Context): Poll<U | typeof Done> {
    let item: Poll<U | typeof Done>;
    try {
      item = this.advance(ctx);
    } catch (error) {
      this.drop();
      throw error;
    }
    if (item === Done && this.failure !== undefined) throw this.failure.error;
    // The reader may never come back, and a place left in a channel's queue would keep a message from the others.
    if (item !== Pending) this.cancelNext();
    return item;
  }

  cancelNext(): void {
    this.source.cancelNext();
  }

  drop(): void {
    this.source.drop();
    this.cancelNext();
  }

  [waitsOn](now: number): string {
    return describe(this.source, now);
  }
}
