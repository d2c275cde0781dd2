import { dropSafely, nest, report } from "../future/current.js";
import { debugHooks } from "../future/debug-hooks.js";
import { describe, waitsOn } from "../future/describe.js";
import { type Context, Pending, type Poll, type Waker } from "../future/poll.js";
import { Done } from "./items.js";
import type { Listen } from "./listening.js";

/** The whole contract of a stream, as `Pollable` is of a future. It has ended once it gives `Done` or throws. */
export interface Source<T> {
  pollNext(ctx: Context): Poll<T | typeof Done>;
  cancelNext?(): void;
  drop?(): void;
  readonly $listen?: Listen;
}

/**
 * Keeps the contract for whoever reads a source, who may then call anything at any time. The source is dropped at most
 * once, hears `cancelNext` only while an item is pending, and hears nothing after its end.
 */
export class Fused<T> implements Source<T> {
  /** The waker of the latest poll, while an item is pending. */
  waiter: Waker | undefined = undefined;
  readonly $listen: Listen | undefined;
  private source: Source<T> | undefined;

  constructor(source: Source<T>) {
    this.$listen = source.$listen;
    this.source = debugHooks()?.opened(source) ?? source;
  }

  get ended(): boolean {
    return this.source === undefined;
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    if (this.source === undefined) return Done;
    const running = nest(this);
    let item: Poll<T | typeof Done> = Done;
    try {
      item = this.source.pollNext(ctx);
      return item;
    } finally {
      running.depth--;
      if (item === Done) this.source = undefined;
      this.waiter = item === Pending ? ctx.waker : undefined;
    }
  }

  cancelNext(): void {
    if (this.waiter === undefined) return;
    this.waiter = undefined;
    try {
      this.source?.cancelNext?.();
    } catch (error) {
      report(error);
    }
  }

  drop(): void {
    const { source } = this;
    if (source?.drop === undefined) this.cancelNext();
    this.source = this.waiter = undefined;
    dropSafely(source);
  }

  [waitsOn](now: number): string {
    return this.source === undefined ? "a stream that has ended" : describe(this.source, now);
  }
}

/** Makes `source` a `Fused`, unless it is one. */
export function fuse<T>(source: Source<T>): Fused<T> {
  return source instanceof Fused ? source : new Fused(source);
}
