import { describe, waitsOn } from "../future/describe.js";
import type { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { Done } from "./items.js";
import { Stream } from "./stream.js";

/** A receiver as a stream: each item is one cancel-safe receive. A drop only gives up the wait. */
export abstract class Receiving<T> extends Stream<T> {
  private pending: Future<T | typeof Done> | undefined = undefined;

  abstract override next(): Future<T | typeof Done>;

  pollNext(ctx: Context): Poll<T | typeof Done> {
    const pending = this.pending ?? this.next();
    // A receive that throws has finished too.
    this.pending = undefined;
    const result = pending.poll(ctx);
    if (result === Pending) this.pending = pending;
    return result;
  }

  override cancelNext(): void {
    this.pending?.drop();
    this.pending = undefined;
  }

  /** @internal Each consumer has its own place in the queue. */
  override cursor(): Stream<T> {
    return new Repeated(() => this.next());
  }

  /** @internal */
  [waitsOn](now: number): string {
    return this.pending === undefined ? "its next poll" : describe(this.pending, now);
  }
}

/** The stream of what `receive` gives, again and again: one consumer's place at a source that several may read. */
export class Repeated<T> extends Receiving<T> {
  constructor(
    private readonly receive: () => Future<T | typeof Done>,
    /** Told when the consumer leaves. To an operator a failure is the end, so that is a way to leave `early` too. */
    private readonly onLeave?: (early: boolean) => void,
  ) {
    super();
  }

  next(): Future<T | typeof Done> {
    return this.receive();
  }

  override pollNext(ctx: Context): Poll<T | typeof Done> {
    try {
      const item = super.pollNext(ctx);
      if (item === Done) this.onLeave?.(false);
      return item;
    } catch (error) {
      this.onLeave?.(true);
      throw error;
    }
  }

  override drop(): void {
    super.drop();
    this.onLeave?.(true);
  }
}
