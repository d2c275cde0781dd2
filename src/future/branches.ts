// The future behind `all`, `race` and their kin. They are one class, so that the code which they share meets one shape.

import type { Runtime, TaskScheduler } from "../task/runtime.js";
import type { Task } from "../task/task.js";
import { show } from "../util/checks.js";
import { Branch, type BranchParent } from "./branch.js";
import { dropSafely, nest, type TaskContext } from "./current.js";
import { type Blocked, listSome, NAMED, textOf, type Wait, waitOf, waitsOn } from "./describe.js";
import { BareFuture, Future } from "./future.js";
import { isPollable } from "./hand-over.js";
import { own } from "./own.js";
import { type IntoFuture, noopWaker, Pending, type Poll, type Waker } from "./poll.js";

/** What makes one combinator differ from another. */
export interface Rules {
  readonly name: string;
  /** Whether the first value, or the first error, is the combinator's own. */
  readonly endsAtValue: boolean;
  readonly endsAtError: boolean;
  /** What a branch's value or error counts as. Default: itself. */
  outcomeOf?(outcome: unknown, index: number, failed: boolean): unknown;
  /** The result, once every branch has finished. Default: their outcomes. */
  atEnd?(outcomes: unknown[]): unknown;
}

/** As many as a small integer has on every engine. */
const BITS = 30;

/**
 * Polls only the branches that were woken, earliest first, so a wake costs the same however many there are. Once it has
 * its answer, the branches still running are dropped.
 */
export class Branches extends BareFuture<unknown> implements BranchParent {
  task: Task | undefined = undefined;
  private waker: Waker = noopWaker;
  /** The branches that the next poll takes: a bit for each of the first few, which costs no write barrier, and a list. */
  private woken = 0;
  private wokenBeyond: Branch[] | undefined = undefined;
  /** The branch for whose wake the task has been deferred, and where. */
  private deferred: Branch | undefined = undefined;
  private run = 0;
  private place = 0;
  private unfinished = 0;
  private first: Branch | undefined = undefined;
  width = 0;
  override $owned = false;

  constructor(private readonly rules: Rules) {
    super();
  }

  /** Takes its futures. It is apart from the constructor, as V8 allocates slowly in one that is too long to inline. */
  addAll(sources: Iterable<IntoFuture<unknown>>): void {
    let last: Branch | undefined;
    try {
      if (Array.isArray(sources)) for (let i = 0; i < sources.length; i++) last = this.add(sources[i], last);
      else for (const source of checkIterable(sources, this.rules.name)) last = this.add(source, last);
    } catch (error) {
      this.drop();
      // The futures after the refused one go too. Only an array is sure to end.
      for (const rest of Array.isArray(sources) ? sources.slice(this.width + 1) : []) {
        if (rest instanceof Future && !rest.$owned) dropSafely(rest.$handOver());
      }
      throw error;
    }
  }

  private add(source: IntoFuture<unknown>, last: Branch | undefined): Branch {
    const branch = new Branch(this, this.width, own(source, this.rules.name));
    if (last === undefined) this.first = branch;
    else last.sibling = branch;
    this.unfinished = ++this.width;
    this.list(branch);
    return branch;
  }

  enqueue(branch: Branch): void {
    this.list(branch);
    this.waker.wake();
  }

  defer(branch: Branch, runtime: Runtime, run: number, place: number): number | undefined {
    const { task } = this;
    if (task === undefined || task !== this.waker || task.runtime !== runtime) return undefined;
    if (this.deferred !== undefined || !task.defer()) return undefined;
    this.deferred = branch;
    this.run = run;
    this.place = place;
    return task.key;
  }

  /** Lists that branch if its run has come. If not, the run will wake it in the ordinary way. */
  private undefer(branch: Branch, task: Task): void {
    this.deferred = undefined;
    const { nextRun } = task.runtime.scheduler as Required<TaskScheduler>;
    if (nextRun.runs === this.run) nextRun.reclaim(this.place, task, branch);
    else if (branch.woken === false) {
      branch.woken = true;
      this.list(branch);
    }
  }

  private list(branch: Branch): void {
    if (branch.index < BITS) this.woken |= 1 << branch.index;
    else this.listBeyond(branch);
  }

  private listBeyond(branch: Branch): void {
    this.wokenBeyond ??= [];
    this.wokenBeyond.push(branch);
  }

  /** The earliest is last. */
  private takeBeyond(): Branch[] {
    const branches = this.wokenBeyond as Branch[];
    this.wokenBeyond = undefined;
    return branches.sort((a, b) => b.index - a.index);
  }

  poll(ctx: TaskContext): Poll<unknown> {
    if (this.deferred !== undefined) this.undefer(this.deferred, this.task as Task);
    this.waker = ctx.waker;
    this.task = ctx.$task;
    const running = nest(this);
    let result: unknown;
    try {
      result = this.pollWoken(ctx);
    } catch (error) {
      running.depth--;
      this.drop();
      throw error;
    }
    running.depth--;
    if (result !== Pending) this.drop();
    return result;
  }

  override drop(): void {
    if (this.deferred !== undefined) this.undefer(this.deferred, this.task as Task);
    this.waker = noopWaker;
    if (this.unfinished > 0) for (let branch = this.first; branch !== undefined; branch = branch.sibling) branch.drop();
  }

  private pollWoken(ctx: TaskContext): Poll<unknown> {
    let { woken, first: branch } = this;
    const beyond = this.wokenBeyond === undefined ? undefined : this.takeBeyond();
    this.woken = 0;
    for (; ; branch = (branch as Branch).sibling, woken >>= 1) {
      if (woken === 0) branch = beyond?.pop();
      else if ((woken & 1) === 0) continue;
      if (branch === undefined) break;
      let failed = false;
      try {
        if (!branch.poll(ctx)) continue;
      } catch (error) {
        if (this.rules.endsAtError === true) throw error;
        branch.outcome = error;
        failed = true;
      }
      const { rules } = this;
      this.unfinished--;
      if (this.deferred !== undefined && this.deferred === branch) this.undefer(branch, this.task as Task);
      if (rules.outcomeOf !== undefined) branch.outcome = rules.outcomeOf(branch.outcome, branch.index, failed);
      if (rules.endsAtValue === true && !failed) return branch.outcome;
    }
    return this.unfinished > 0 ? Pending : this.finish();
  }

  private finish(): unknown {
    const { rules } = this;
    const outcomes = new Array(this.width);
    for (let branch = this.first; branch !== undefined; branch = branch.sibling)
      outcomes[branch.index] = branch.outcome;
    return rules.atEnd === undefined ? outcomes : rules.atEnd(outcomes);
  }

  [waitsOn](now: number): Wait {
    const waits: Wait[] = [];
    // Even in `all`, one branch that can go on may yet release a lock or fail.
    let blocked = true;
    for (let branch = this.first; branch !== undefined && (blocked || waits.length < NAMED); branch = branch.sibling) {
      if (branch.future === undefined) continue;
      waits.push(waitOf(branch.future, now));
      blocked &&= typeof waits.at(-1) !== "string";
    }
    const text = `${this.rules.name}(${listSome(waits.slice(0, NAMED).map(textOf), "; ", this.unfinished)})`;
    return blocked ? { text, blockers: (waits as Blocked[]).flatMap(({ blockers }) => blockers) } : text;
  }
}

function checkIterable<T>(sources: Iterable<T>, name: string): Iterable<T> {
  if (!isPollable(sources) && typeof sources?.[Symbol.iterator] === "function") return sources;
  throw new TypeError(`${name} takes an array of futures, as in ${name}([a, b]), not ${show(sources)}.`);
}
