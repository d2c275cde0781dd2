// The source behind `mapConcurrent`.

import { mustStop, yieldTurn } from "../future/await.js";
import { Branch, type BranchParent } from "../future/branch.js";
import type { TaskContext } from "../future/current.js";
import { describe, listSome, waitsOn } from "../future/describe.js";
import { ownReturned } from "../future/own.js";
import { type Context, type IntoFuture, noopWaker, Pending, type Poll, type Waker } from "../future/poll.js";
import type { Task } from "../task/task.js";
import { Deque } from "../util/deque.js";
import { checkItem, Done } from "./items.js";
import { Operator } from "./operator.js";
import { beginLoop, mayGoOn } from "./rounds.js";
import type { Source } from "./source.js";

/** Runs a future for each item. A result counts against the limit until it is handed out, which bounds memory too. */
export class Concurrent<T, U> extends Operator<T, U> implements BranchParent {
  task: Task | undefined = undefined;
  private waker: Waker = noopWaker;
  private readonly woken = new Deque<Branch>();
  /** In the order of their items. */
  private readonly inFlight = new Deque<Branch>();

  constructor(
    source: Source<T>,
    private readonly limit: number,
    private readonly start: (item: T) => IntoFuture<U>,
  ) {
    super(source);
  }

  enqueue(branch: Branch): void {
    this.woken.push(branch);
    this.waker.wake();
  }

  protected advance(ctx: TaskContext): Poll<U | typeof Done> {
    const { inFlight, woken } = this;
    this.waker = ctx.waker;
    this.task = ctx.$task;
    for (let left = woken.size; left > 0; left--) pollBranch(woken.shift(), ctx);
    this.fill(ctx);
    if (inFlight.size === 0) return this.source.ended ? Done : Pending;
    // A future has cancelled the task. If a result could still come out, the code after `next()` would run.
    if (mustStop(ctx)) return yieldTurn(ctx);
    return inFlight.at(0).future === undefined ? (inFlight.shift().outcome as U) : Pending;
  }

  private fill(ctx: Context): void {
    for (const mark = beginLoop(); this.inFlight.size < this.limit && mayGoOn(ctx, mark); ) {
      const item = this.pull(ctx);
      if (item === Pending || item === Done) return;
      const branch = new Branch(this, 0, ownReturned(this.start(item), "mapConcurrent"));
      this.inFlight.push(branch);
      pollBranch(branch, ctx);
    }
  }

  override cancelNext(): void {
    super.cancelNext();
    this.waker = noopWaker;
  }

  override drop(): void {
    this.waker = noopWaker;
    while (this.inFlight.size > 0) this.inFlight.shift().drop();
    super.drop();
  }

  override [waitsOn](now: number): string {
    const { inFlight } = this;
    if (inFlight.size === 0) return super[waitsOn](now);
    const { future } = inFlight.at(0);
    return `mapConcurrent(${listSome([future ? describe(future, now) : "its reader"], "; ", inFlight.size)})`;
  }
}

function pollBranch(branch: Branch, ctx: Context): void {
  if (branch.poll(ctx)) checkItem(branch.outcome);
}
