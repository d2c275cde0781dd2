import { current, MAY_BE_STOPPING } from "../../../src/future/current.js";
import { isStackFull } from "../../../src/future/nesting.js";
import type { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import type { AsyncContext } from "../../../src/task/async-context.js";
import { adopt } from "../../../src/task/children.js";
import type { Task } from "../../../src/task/task.js";
import { Count, type Counts } from "../shared/metrics.js";
import { FORKS } from "../shared/queues.js";
import { Job } from "../submit/job.js";
import { SubmitQueue } from "../submit/submit-queue.js";
import type { WorkerExecutor } from "./executor.js";
import { JobCall } from "./job-call.js";
import type { JobRuntime } from "./job-runtime.js";
import type { PoolWorker } from "./worker.js";

/** Limits on forks that run inside their parent's poll. */
const DEEPEST_IN_PLACE = 32;
const FEW_AWAITS = 16;
const JOINS_PER_STACK_CHECK = 64;

/** The forks that a worker has queued. It runs the newest itself, and thieves take the oldest. */
export class Forks {
  readonly queue: SubmitQueue;
  /** How many it has started since it last claimed a job. */
  started = 0;
  private readonly deque: StealDeque;
  private readonly counts: Counts;
  /** How many calls of `runUpTo` are on the stack. */
  private depth = 0;
  private joins = 0;
  private readonly deepTasks = new WeakSet<Task>();

  constructor(
    private readonly context: PoolWorker,
    private readonly executor: WorkerExecutor,
  ) {
    const { sharedState, thread } = context;
    this.deque = sharedState.deques[thread - 1];
    this.counts = sharedState.threads[thread].counts;
    this.queue = new SubmitQueue(FORKS, thread);
  }

  /** Whether a thief would find nothing here. */
  get offersNothing(): boolean {
    return this.deque.size === 0;
  }

  /** Queues a child of `parent`. One of the cleanup gets no slot, since a thief may quit before it has finished the fork. */
  fork(parent: Task, code: number, args: unknown[]): Job<unknown> {
    const { context } = this;
    const fork = new Job(context, context.admit(), code, parent.level, 0);
    fork.runtime = parent.runtime;
    fork.failsParent = true;
    adopt(parent, fork);
    if (fork.settled || !fork.load(args)) return fork;
    if (context.dispatcher.starts === "forks") this.queue.backlog.push(fork);
    else context.jobTable.submit(fork, this.queue, false);
    if (this.depth === 0) context.dispatcher.wake();
    return fork;
  }

  /**
   * Starts the newest, and says whether there was one. Those that found no slot are newer than those in the deque.
   * `asyncContext` is the one that the caller is in, if that is a job's.
   */
  startNewest(asyncContext?: AsyncContext): boolean {
    const { context, executor } = this;
    const { backlog } = this.queue;
    let fork: Job<unknown> | undefined;
    while (fork === undefined || fork.settled) {
      if (backlog.size > 0) {
        fork = backlog.pop();
        continue;
      }
      const hint = this.deque.pop();
      if (hint === undefined) return false;
      // The deque holds floats, with which the arithmetic on a slot would be slow.
      const slot = hint | 0;
      if (!context.jobTable.holdsPortable(slot)) fork = context.jobTable.takeBack(slot, true);
      else if (context.sharedState.slots.claim(slot, context.thread)) {
        // A portable fork keeps its slot.
        this.started++;
        context.dispatcher.startClaimed(slot, context.now());
        return true;
      }
    }
    const call = new JobCall(context.registry.functions[fork.code], fork, context.registry.areGenerators[fork.code]);
    const task = executor.newTask(fork.runtime as JobRuntime, call, fork.level, fork);
    fork.runsAs(task);
    this.started++;
    this.counts[Count.Jobs]++;
    this.counts[Count.Polls]++;
    executor.run(task, asyncContext);
    // As for a job that it has claimed.
    if (!task.settled && call.isAsync) context.dispatcher.turns.pause();
    return true;
  }

  /**
   * The running task is about to wait for `fork`, and for nothing else. Runs the newest forks inside its poll until that
   * one has started, for as long as they are what the worker would do next anyway. Then the task seldom has to suspend, as
   * in Rayon's `join`.
   */
  runUpTo(fork: Job<unknown>): void {
    const running = current.pollState;
    const { task, coroutine, ctx, limit, readyAwaits } = running;
    if (running.depth > 0 || this.depth >= DEEPEST_IN_PLACE || this.executor.scheduler.observers !== undefined) return;
    if (this.isNearEndOfStack(task as Task, readyAwaits)) return;
    running.coroutine = undefined;
    this.depth++;
    let stopping = readyAwaits & MAY_BE_STOPPING;
    try {
      while (
        stopping === 0 &&
        fork.slot >= 0 &&
        this.executor.isFree() &&
        this.startNewest((task as Task).asyncContext)
      )
        stopping = running.readyAwaits & MAY_BE_STOPPING;
    } finally {
      this.depth--;
      running.task = task;
      running.leave(coroutine, ctx, limit);
      running.readyAwaits = readyAwaits | stopping;
    }
  }

  /**
   * An overflow in the middle of a fork's end would leave it unsettled. To look takes microseconds, so only a task that has
   * awaited often, as a runaway recursion has, is looked at now and then.
   */
  private isNearEndOfStack(task: Task, readyAwaits: number): boolean {
    if (task.polls + readyAwaits < FEW_AWAITS) return false;
    if (++this.joins % JOINS_PER_STACK_CHECK === 0 && isStackFull()) this.deepTasks.add(task);
    return this.deepTasks.has(task);
  }
}
