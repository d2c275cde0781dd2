import { show } from "../util/checks.js";
import { current, dropSafely, mustStop, nest } from "./current.js";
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
  /** The branch that was woken after this one. */
  next: Branch | undefined = undefined;

  constructor(
    private readonly parent: { enqueue(branch: Branch): void },
    readonly index: number,
    public future: Pollable<unknown> | undefined,
  ) {}

  wake(): void {
    if (this?.woken === undefined) throw unboundWakeError();
    if (this.woken || this.future === undefined) return;
    this.woken = true;
    this.parent.enqueue(this);
  }
}

/** Links the branches from `first` on in the order of their indices, and returns the new first. */
function sortByIndex(first: Branch | undefined): Branch | undefined {
  const branches: Branch[] = [];
  for (let branch = first; branch !== undefined; branch = branch.next) branches.push(branch);
  branches.sort((a, b) => a.index - b.index);
  for (let i = 0; i < branches.length; i++) branches[i].next = branches.at(i + 1);
  return branches[0];
}

/**
 * What `all`, `race` and their kin share. It polls only the branches that were woken, earliest first, so a wake costs
 * the same however many there are. Once a subclass has its answer, the branches still running are dropped.
 */
export abstract class Branches<T> extends Future<T> {
  private waker: Waker = noopWaker;
  /** The branches that the next poll takes. They carry their own links, so a wake allocates nothing. */
  private firstWoken: Branch | undefined = undefined;
  private lastWoken: Branch | undefined = undefined;
  private wokenInOrder = true;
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
      // The futures after the refused one go too. Only an array is sure to end.
      for (const rest of Array.isArray(sources) ? sources.slice(this.branches.length + 1) : []) {
        if (rest instanceof Future && !rest.$owned) dropSafely(rest.$handOver());
      }
      throw error;
    }
    for (const branch of this.branches) this.enqueue(branch);
    this.unfinished = this.branches.length;
  }

  /** For a branch that has been woken. */
  enqueue(branch: Branch): void {
    const last = this.lastWoken;
    if (last === undefined) this.firstWoken = branch;
    else {
      last.next = branch;
      if (last.index > branch.index) this.wokenInOrder = false;
    }
    this.lastWoken = branch;
    this.waker.wake();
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
    if (this.unfinished === 0) return;
    for (const branch of this.branches) {
      const { future } = branch;
      branch.future = undefined;
      dropSafely(future);
    }
  }

  private pollWoken(ctx: Context): Poll<T> {
    let branch = this.wokenInOrder ? this.firstWoken : sortByIndex(this.firstWoken);
    this.firstWoken = this.lastWoken = undefined;
    this.wokenInOrder = true;
    // The branches run side by side, so each begins as late as the combinator, which ends with the last to be due.
    const task = current.task?.inGame ? current.task : undefined;
    const lateness = task?.lateness ?? 0;
    let leastLateness = Infinity;
    while (branch !== undefined) {
      const { next } = branch;
      branch.next = undefined;
      if (task !== undefined) task.lateness = lateness;
      const result = this.pollBranch(branch, ctx);
      if (result !== Pending) return result;
      if (task !== undefined) leastLateness = Math.min(leastLateness, task.lateness);
      branch = next;
    }
    if (task !== undefined) task.lateness = this.unfinished === 0 && this.width > 0 ? leastLateness : lateness;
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
