import { dropSafely, nest } from "../future/current.js";
import { type Wait, waitOf, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { isWork, ownReturned } from "../future/own.js";
import { type Context, Pending, type Poll, type Pollable } from "../future/poll.js";
import { Done } from "./items.js";
import { beginLoop, mayGoOn } from "./rounds.js";
import { type Fused, fuse, type Source } from "./source.js";

/** The future behind `forEach` and `toArray`. */
export class ForEach<T> extends Future<void> {
  private readonly source: Fused<T>;
  /** What the callback returned for the latest item, until it has finished. */
  private work: Pollable<unknown> | undefined = undefined;

  constructor(
    source: Source<T>,
    private readonly visit: (item: T) => unknown,
  ) {
    super();
    this.source = fuse(source);
  }

  poll(ctx: Context): Poll<void> {
    const running = nest(this);
    try {
      return this.consume(ctx);
    } catch (error) {
      // A future that throws has finished, and must not be dropped.
      this.work = undefined;
      this.drop();
      throw error;
    } finally {
      running.depth--;
    }
  }

  private consume(ctx: Context): Poll<void> {
    for (const mark = beginLoop(); mayGoOn(ctx, mark); ) {
      if (this.work !== undefined) {
        if (this.work.poll(ctx) === Pending) break;
        this.work = undefined;
        continue;
      }
      const item = this.source.pollNext(ctx);
      if (item === Pending) break;
      if (item === Done) return;
      const returned = this.visit(item);
      if (isWork(returned)) this.work = ownReturned(returned, "forEach");
    }
    return Pending;
  }

  override drop(): void {
    dropSafely(this.work);
    this.source.drop();
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.work ?? this.source, now);
  }
}
