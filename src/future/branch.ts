import type { Deferrable, Runtime } from "../task/runtime.js";
import type { Task } from "../task/task.js";
import { mustStop } from "./await.js";
import { dropSafely, type TaskContext } from "./current.js";
import { type Context, Pending, type Pollable, unboundWakeError, type Waker } from "./poll.js";

/** A future that polls several others side by side. */
export interface BranchParent {
  /** That of its latest poll. */
  readonly task: Task | undefined;
  /** Lists a branch that has been woken, and wakes the parent. */
  enqueue(branch: Branch): void;
  /** The `$defer` of a branch. */
  defer?(branch: Branch, runtime: Runtime, run: number, place: number): number | undefined;
}

/** One of those others. It is its future's waker and context too, so a wake says which one to poll. */
export class Branch implements Waker, Deferrable, TaskContext {
  /** The value or the error that its future has ended with. */
  outcome: unknown = undefined;
  /** For the parent: its next branch. */
  sibling: Branch | undefined = undefined;
  woken = true;

  constructor(
    private readonly parent: BranchParent,
    readonly index: number,
    /** Until it has ended or been dropped. */
    public future: Pollable<unknown> | undefined,
  ) {}

  /** Says whether the future has completed in this poll. If it fails, this throws. `ctx` is the parent's. */
  poll(ctx: Context): boolean {
    const { future } = this;
    if (future === undefined) return false;
    this.woken = false;
    // A sibling has cancelled the task. If this branch could still finish, the code after its parent would run.
    if (mustStop(ctx)) {
      this.wake();
      return false;
    }
    let result: unknown;
    try {
      result = future.poll(this.parent.task === undefined ? ctx.withWaker(this) : this);
    } catch (error) {
      this.future = undefined;
      throw error;
    }
    if (result === Pending) return false;
    this.future = undefined;
    this.outcome = result;
    return true;
  }

  drop(): void {
    const { future } = this;
    this.future = undefined;
    dropSafely(future);
  }

  wake(): void {
    if (this !== undefined && this.woken === false) {
      this.woken = true;
      if (this.future !== undefined) this.parent.enqueue(this);
    } else if (this?.woken === undefined) throw unboundWakeError();
  }

  $defer(runtime: Runtime, run: number, place: number): number | undefined {
    return this.parent.defer === undefined ? undefined : this.parent.defer(this, runtime, run, place);
  }

  get waker(): Waker {
    return this;
  }

  get $task(): Task {
    return this.parent.task as Task;
  }

  now(): number {
    return this.$task.now();
  }

  wakeAt(time: number): { cancel(): void } {
    return this.$task.setTimer(time, this);
  }

  withWaker(waker: Waker): Context {
    return this.$task.withWaker(waker);
  }
}
