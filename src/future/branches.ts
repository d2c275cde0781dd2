import { show } from "../util/checks.js";
import { dropSafely, mustStop, nest } from "./current.js";
import { type Blocked, listSome, NAMED, textOf, type Wait, waitOf, waitsOn } from "./describe.js";
import { Future } from "./future.js";
import { isPollable } from "./hand-over.js";
import { own } from "./own.js";
import {
  type Context,
  type IntoFuture,
  noopWaker,
  Pending,
  type Poll,
  type Pollable,
  unboundWakeError,
  type Waker,
} from "./poll.js";

/** One future of a combinator. It is that future's waker too, so a wake says which one to poll. */
class Branch implements Waker {
  woken = true;

  constructor(
    private readonly parent: { woken: Branch[]; waker: Waker },
    readonly index: number,
    public future: Pollable<unknown> | undefined,
  ) {}

  wake(): void {
    if (this?.woken === undefined) throw unboundWakeError();
    if (this.woken || this.future === undefined) return;
    this.woken = true;
    this.parent.woken.push(this);
    this.parent.waker.wake();
  }
}

const byIndex = (a: Branch, b: Branch): number => a.index - b.index;

/**
 * What `all`, `race` and their kin share. It polls only the branches that were woken, earliest first, so a wake costs
 * the same however many there are. Once a subclass has its answer, the branches still running are dropped.
 */
export abstract class Branches<T> extends Future<T> {
  /** These two are public for `Branch`. */
  woken: Branch[];
  waker: Waker = noopWaker;
  private readonly branches: Branch[] = [];
  private unfinished: number;

  constructor(
    private readonly name: string,
    sources: Iterable<IntoFuture<unknown>>,
  ) {
    super();
    if (isPollable(sources) || typeof sources?.[Symbol.iterator] !== "function") {
      throw new TypeError(`${name} takes an array of futures, as in ${name}([a, b]), not ${show(sources)}.`);
    }
    try {
      for (const source of sources) this.branches.push(new Branch(this, this.branches.length, own(source, name)));
    } catch (error) {
      this.drop();
      throw error;
    }
    this.woken = this.branches.slice();
    this.unfinished = this.branches.length;
  }

  /** A branch completed. Returns the combinator's result, or `Pending` to go on. */
  protected abstract onValue(index: number, value: unknown): Poll<T>;

  /** A branch failed. By default, so does the combinator. */
  protected onError(_index: number, error: unknown): Poll<T> {
    throw error;
  }

  /** Every branch has finished, and none decided the result. In a race, the first always does. */
  protected onEnd(): Poll<T> {
    return Pending;
  }

  protected get width(): number {
    return this.branches.length;
  }

  poll(ctx: Context): Poll<T> {
    this.waker = ctx.waker;
    const running = nest(this);
    let result: Poll<T> | undefined;
    try {
      result = this.pollWoken(ctx);
      return result;
    } finally {
      running.depth--;
      if (result !== Pending) this.drop();
    }
  }

  override drop(): void {
    this.waker = noopWaker;
    for (const branch of this.branches) {
      const { future } = branch;
      branch.future = undefined;
      dropSafely(future);
    }
  }

  private pollWoken(ctx: Context): Poll<T> {
    const batch = this.woken;
    this.woken = [];
    if (batch.length > 1) batch.sort(byIndex);
    for (const branch of batch) {
      const result = this.pollBranch(branch, ctx);
      if (result !== Pending) return result;
    }
    return this.unfinished === 0 ? this.onEnd() : Pending;
  }

  private pollBranch(branch: Branch, ctx: Context): Poll<T> {
    if (branch.future === undefined) return Pending;
    branch.woken = false;
    // A sibling has cancelled the task. If this branch could still win, the code after the combinator would run.
    if (mustStop(ctx)) {
      branch.wake();
      return Pending;
    }
    let outcome: unknown;
    let failed = false;
    try {
      outcome = branch.future.poll(ctx.withWaker(branch));
      if (outcome === Pending) return Pending;
    } catch (error) {
      outcome = error;
      failed = true;
    }
    branch.future = undefined;
    this.unfinished--;
    return failed ? this.onError(branch.index, outcome) : this.onValue(branch.index, outcome);
  }

  [waitsOn](now: number): Wait {
    const waits: Wait[] = [];
    // Even in `all`, one branch that can go on may yet release a lock or fail.
    let blocked = true;
    for (const { future } of this.branches) {
      if (!blocked && waits.length >= NAMED) break;
      if (future === undefined) continue;
      waits.push(waitOf(future, now));
      blocked &&= typeof waits.at(-1) !== "string";
    }
    const text = `${this.name}(${listSome(waits.slice(0, NAMED).map(textOf), "; ", this.unfinished)})`;
    return blocked ? { text, blockers: (waits as Blocked[]).flatMap(({ blockers }) => blockers) } : text;
  }
}
