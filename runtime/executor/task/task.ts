// A task: one future, and all that it takes to run it. It is its own waker, context and join handle, so a
// spawn is one allocation and a poll is none.
//
//   idle ──wake──▶ queued ──run──▶ idle, or ended ──children gone──▶ settled
//     └───────────────┴──halt──▶ stopping ──discard──▶ ended
//
// The mark "queued" is cleared before the poll, so a wake during the poll queues the task again and is never lost.

import { host } from "#host";
import { CoroutineDriver } from "../../../src/future/coroutine.js";
import { BranchContext, current, dropSafely, type PollState } from "../../../src/future/current.js";
import { describeSafely, type Wait, waitOf } from "../../../src/future/describe.js";
import { type Context, Pending, type Pollable, unboundWakeError, type Waker } from "../../../src/future/poll.js";
import { withPlace } from "../../../src/future/where.js";
import type { AsyncContext } from "../../../src/task/async-context.js";
import { CancelledError } from "../../../src/task/cancelled-error.js";
import { Ending, type Handle, type Owner } from "../../../src/task/handle.js";
import type { ParentTask } from "../../../src/task/spawn.js";
import { levelOf, NORMAL, PRIORITIES, type SpawnOptions } from "../../../src/task/spawn-options.js";
import { checkNumber } from "../../../src/util/checks.js";
import { ObservedFuture, type Observer } from "../../diagnostics/observer.js";
import { type Timeline, TimerEntry, type TimerOwner } from "../timers.js";
import { type ChildFailure, propagateFailure } from "./child-failure.js";
import { followSignal, unfollowSignal } from "./signals.js";
import { type Trailer, WithTrailer } from "./trailer.js";

/** V8 compares with a local constant in one instruction, but calls a routine to compare with an import. */
const PENDING: typeof Pending = Pending;

const enum Flag {
  /** In the run queue. */
  Queued = 1 << 4,
  /** Cancelled, or failed: its future is never polled again. */
  Stopping = 1 << 5,
  /** Its future has finished or been dropped. It settles once it has no children. */
  Ended = 1 << 6,
  Settled = 1 << 7,
  /** It has a priority other than normal, or a deadline. */
  Special = 1 << 8,
  /** It runs cleanups, so no abort reaches it. */
  Shielded = 1 << 9,
  /** It does part of its owner's work, so what it waits for, its owner waits for. */
  Delegate = 1 << 10,
  /** `abortNow` has been through it, and need not go there again. */
  AbortedNow = 1 << 11,
  /** Its group is paused. */
  Held = 1 << 12,
  /** Its turn came while it was held. */
  Missed = 1 << 13,
  /** Its executor's observers hear of it. */
  Observed = 1 << 14,
  /** It is the runtime's own, and stays out of dumps, traces and diagnostics. */
  Hidden = 1 << 15,
  Stale = Stopping | Ended,
}

/** What a task needs from the executor that runs it. */
export interface TaskScheduler {
  /** Who listens to its tasks, while anybody does. */
  readonly observers: ReadonlySet<Observer<Task<unknown>>> | undefined;
  /** Throws if it has been shut down, so that users may spawn nothing more. Says whether a new task would run. */
  checkOpen(): boolean;
  /** Lists a new task, and returns its id. */
  admit(task: Task<unknown>): number;
  /** Queues a task of normal priority with no deadline. */
  enqueue(key: number): void;
  enqueueSpecial(key: number, level: number, deadline: number | undefined): void;
  /** Calls `discard` by the next tick at the latest. */
  scheduleDrop(task: Task<unknown>): void;
  retire(task: Task<unknown>, ending: Ending): void;
  /** At the end of the tick, reports the task's failure unless somebody has seen it. */
  checkFailure(task: Task<unknown>): void;
  report(error: unknown, task: Task<unknown>): void;
}

/** Where a task lives. What it spawns lives there too. */
export interface RuntimeHandle {
  readonly scheduler: TaskScheduler;
  readonly timeline: Timeline;
}

/** The one kind of task. */
export class Task<T> extends WithTrailer<T> implements ParentTask<T>, Waker, Owner, TimerOwner {
  firstTimer: TimerEntry | undefined = undefined;
  /** Its place in the scheduler's slab. */
  key = 0;
  polls = 0;
  readonly id: number;
  asyncContext: AsyncContext | undefined = undefined;
  protected trailer: Trailer | undefined = undefined;

  /** Spawns it. The options have been checked. The task of a `job` is not queued: its caller calls `run`. */
  constructor(
    readonly runtime: RuntimeHandle,
    private future: Pollable<T> | undefined,
    options?: SpawnOptions,
    job?: Owner,
  ) {
    super();
    this.id = runtime.scheduler.admit(this);
    // Most spawns go the first way, which is short enough for V8 to inline.
    if (options === undefined && job === undefined && runtime.scheduler.observers === undefined) this.wake();
    else this.begin(options, job);
  }

  private begin(options: SpawnOptions | undefined, job: Owner | undefined): void {
    this.owner = job;
    if (options !== undefined) this.configure(options);
    if (this.runtime.scheduler.observers !== undefined) this.announce();
    if (job === undefined) this.wake();
  }

  private configure({ name, priority, deadline, signal }: SpawnOptions): void {
    const trailer = this.needTrailer();
    trailer.name = name;
    trailer.level = levelOf(priority);
    trailer.deadline = deadline === Infinity ? undefined : deadline;
    trailer.signal = signal;
    if (trailer.level !== NORMAL || trailer.deadline !== undefined) this.flags |= Flag.Special;
    if (signal !== undefined) followSignal(signal, this);
  }

  /** The one that it was given, or else that of its job or its function. */
  get name(): string | undefined {
    const { root } = this;
    return this.trailer?.name ?? this.owner?.jobName ?? (root instanceof CoroutineDriver ? root.name : undefined);
  }

  get label(): string {
    return this.name === undefined ? `task ${this.id}` : `task ${this.id} ${this.name}`;
  }

  get queued(): boolean {
    return (this.flags & Flag.Queued) !== 0;
  }

  /** It has ended or been cancelled. */
  get stale(): boolean {
    return (this.flags & Flag.Stale) !== 0;
  }

  /** Whether a turn in the queue would be a poll. */
  get runnable(): boolean {
    return (this.flags & (Flag.Stale | Flag.Held)) === 0;
  }

  /** Its group is paused, and it has not been cancelled. */
  get paused(): boolean {
    return (this.flags & (Flag.Stale | Flag.Held)) === Flag.Held;
  }

  isStopping(): boolean {
    return (this.flags & Flag.Stopping) !== 0;
  }

  get ended(): boolean {
    return (this.flags & Flag.Ended) !== 0;
  }

  /** The future that it was spawned with, until that has ended. */
  get root(): Pollable<T> | undefined {
    return this.future instanceof ObservedFuture ? this.future.inner : this.future;
  }

  get wait(): Wait {
    if (this.future !== undefined) return waitOf(this.future, this.now());
    const blockers = this.dependents;
    return { text: `its children (${blockers.length} left)`, blockers };
  }

  /** The task that it does part of the work of. */
  get delegator(): Task<unknown> | undefined {
    return (this.flags & Flag.Delegate) !== 0 && this.owner instanceof Task ? this.owner : undefined;
  }

  // Being observed.

  get hidden(): boolean {
    return (this.flags & Flag.Hidden) !== 0;
  }

  hide(): void {
    this.flags |= Flag.Hidden;
  }

  /** From now on, its executor's observers hear of it. */
  observe(): void {
    const { observers } = this.runtime.scheduler;
    if (observers === undefined || (this.flags & (Flag.Observed | Flag.Hidden)) !== 0) return;
    this.flags |= Flag.Observed;
    // A trailer keeps `complete` off its fast path, which does not tell the observers.
    this.needTrailer();
    this.future &&= new ObservedFuture(this.future, this, observers);
  }

  /** Undoes `observe`. */
  unobserve(): void {
    this.flags &= ~Flag.Observed;
    this.future = this.root;
  }

  private announce(): void {
    this.observe();
    for (const observer of this.observers) observer.spawned?.(this);
  }

  private get observers(): Iterable<Observer<Task<unknown>>> {
    return this.runtime.scheduler.observers ?? [];
  }

  // As a waker and a context.

  get waker(): Waker {
    return this;
  }

  wake(): void {
    const flags = this?.flags;
    if (flags === undefined) throw unboundWakeError();
    if ((flags & (Flag.Queued | Flag.Stale)) !== 0) return;
    this.flags = flags | Flag.Queued;
    if ((flags & (Flag.Special | Flag.Observed)) === 0) this.runtime.scheduler.enqueue(this.key);
    else this.wakeSlow();
  }

  private wakeSlow(): void {
    if ((this.flags & Flag.Observed) !== 0) for (const observer of this.observers) observer.woken?.(this);
    if ((this.flags & Flag.Special) === 0) this.runtime.scheduler.enqueue(this.key);
    else this.runtime.scheduler.enqueueSpecial(this.key, this.level, this.deadline);
  }

  now(): number {
    return this.runtime.timeline.now();
  }

  get inGame(): boolean {
    return this.runtime.timeline.isExact !== undefined;
  }

  get lateness(): number {
    const late = this.trailer?.late;
    return late !== undefined && late.at === this.now() ? late.ms : 0;
  }

  set lateness(ms: number) {
    if (this.runtime.timeline.isExact) this.needTrailer().late = { ms, at: this.now() };
  }

  wakeAt(time: number): TimerEntry {
    return this.setTimer(time, this);
  }

  setTimer(time: number, waker: Waker): TimerEntry {
    checkNumber(time, "wakeAt: time");
    if (this.future === undefined && current.task !== this) {
      throw new Error("wakeAt was called on the context of a finished task. Keep ctx.waker after a poll, never ctx.");
    }
    return new TimerEntry(time, waker, this);
  }

  withWaker(waker: Waker): Context {
    return new BranchContext(this, waker);
  }

  report(error: unknown): void {
    this.runtime.scheduler.report(error, this);
  }

  // Running and ending.

  /** Keeps it from being polled until `release`. It can still be dropped. */
  hold(): void {
    this.flags |= Flag.Held;
  }

  release(): void {
    const missed = (this.flags & Flag.Missed) !== 0;
    this.flags &= ~(Flag.Held | Flag.Missed);
    if (missed) this.wake();
  }

  /** Takes its turn, and says whether that was a poll. */
  run(pollState: PollState): boolean {
    this.flags &= ~Flag.Queued;
    if ((this.flags & (Flag.Stale | Flag.Held)) !== 0) {
      this.flags |= Flag.Missed;
      return false;
    }
    this.polls++;
    pollState.task = this;
    let result: unknown;
    try {
      result = (this.future as Pollable<T>).poll(this);
    } catch (error) {
      // Throwing CancelledError is how code that never suspends gives in to an abort.
      if (!(this.isStopping() && error instanceof CancelledError)) this.fail(error);
      this.end();
      return true;
    }
    if (result !== PENDING) this.complete(result);
    else if (this.trailer?.childFailures !== undefined) this.failUnreadChildren();
    return true;
  }

  /** A task that cancelled itself, and then finished without another await, keeps its result. */
  private complete(value: unknown): void {
    const { trailer } = this;
    if (trailer === undefined && this.firstTimer === undefined) {
      // Most tasks have no children, timers or signal to see to, and this way is short enough for V8 to inline.
      this.flags |= Flag.Ended | Flag.Settled;
      this.future = this.asyncContext = undefined;
      this.runtime.scheduler.retire(this, Ending.Completed);
      this.settle(Ending.Completed, value);
      return;
    }
    if (trailer?.plannedEnding !== Ending.Failed) {
      if (trailer !== undefined) trailer.plannedEnding = Ending.Completed;
      this.outcome = value;
    }
    this.end();
  }

  /** Makes `error` its outcome and cancels what is left of it. Any failure after the first goes to `onError`. */
  fail(error: unknown): void {
    if (this.trailer?.plannedEnding === Ending.Failed) {
      this.report(error);
      return;
    }
    this.flags &= ~Flag.Shielded;
    this.abort(error);
    this.needTrailer().plannedEnding = Ending.Failed;
    this.outcome = error;
  }

  protected get abortable(): boolean {
    return (this.flags & (Flag.Stopping | Flag.Settled | Flag.Shielded)) === 0;
  }

  abortNow(): void {
    this.abort();
    if ((this.flags & Flag.AbortedNow) !== 0) return;
    const { pollState } = current;
    const running = pollState.task;
    const spared = Flag.Shielded | Flag.AbortedNow;
    for (const task of this.family((child) => !(child instanceof Task) || (child.flags & spared) === 0)) {
      if (!(task instanceof Task) || task === running) continue;
      task.flags |= Flag.AbortedNow;
      task.discard();
    }
    pollState.task = running;
  }

  protected halt(reason: unknown): void {
    const trailer = this.needTrailer();
    // Its future knows these two, and is about to be dropped.
    trailer.name = this.name;
    if (this.future !== undefined && current.task !== this) trailer.lastWait = describeSafely(this.future, this.now());
    this.flags |= Flag.Stopping;
    trailer.plannedEnding = Ending.Cancelled;
    this.outcome = reason;
    this.runtime.scheduler.scheduleDrop(this);
  }

  protected cancelledError(): CancelledError {
    return withPlace(new CancelledError(this.outcome, this.label, this.trailer?.lastWait), this);
  }

  /** Drops the future of a stopping task, and settles it if it can. */
  discard(): void {
    if (this.asyncContext === undefined) this.dropFuture();
    else this.asyncContext.runInAsyncScope(this.dropFuture, this);
  }

  private dropFuture(): void {
    const { future } = this;
    if (future === undefined) {
      this.settleIfAlone();
      return;
    }
    this.future = undefined;
    current.pollState.task = this;
    dropSafely(future);
    this.end();
  }

  private end(): void {
    this.flags |= Flag.Ended;
    this.future = undefined;
    // A future that this task only borrowed may live on. The wake makes it set a new timer in its next task.
    while (this.firstTimer !== undefined) this.firstTimer.wake();
    if (this.trailer?.childFailures !== undefined) this.failUnreadChildren();
    this.settleIfAlone();
  }

  private settleIfAlone(): void {
    const { trailer } = this;
    if ((this.flags & (Flag.Ended | Flag.Settled)) !== Flag.Ended || trailer?.youngest !== undefined) return;
    this.flags |= Flag.Settled;
    if (trailer !== undefined) {
      if (trailer.signal !== undefined) unfollowSignal(trailer.signal, this);
      trailer.signal = trailer.locals = trailer.scope = undefined;
    }
    const ending = trailer?.plannedEnding ?? Ending.Completed;
    if ((this.flags & Flag.Observed) !== 0) {
      for (const observer of this.observers) observer.settling?.(this, ending === Ending.Completed);
    }
    // A failure may yet go to `onError`, which runs in the task's context.
    if (ending !== Ending.Failed) this.asyncContext = undefined;
    this.runtime.scheduler.retire(this, ending);
    this.settle(ending, this.outcome);
  }

  protected failedUnseen(): void {
    this.runtime.scheduler.checkFailure(this);
  }

  // As a child, and as the owner of children.

  checkOpen(): boolean {
    return this.runtime.scheduler.checkOpen();
  }

  spawn<U>(future: Pollable<U>, options?: SpawnOptions): Task<U> {
    const task = new Task(this.runtime, future, options);
    task.asyncContext = this.asyncContext;
    if (this.trailer?.locals !== undefined) task.locals = this.trailer.locals;
    return task;
  }

  callerContext(): AsyncContext | undefined {
    return this.asyncContext && host.captureAsyncContext();
  }

  delegate<U>(future: Pollable<U>, role: string, shielded = false): Task<U> {
    const child = this.spawn(future, { name: role, priority: PRIORITIES[this.level], deadline: this.deadline });
    child.flags |= shielded ? Flag.Delegate | Flag.Shielded : Flag.Delegate;
    this.adopt(child);
    return child;
  }

  adopt(child: Handle<unknown>): void {
    child.owner = this;
    this.needTrailer().addChild(child);
    if (this.isStopping()) child.abort(this.outcome);
  }

  childSettled(child: Handle<unknown>): void {
    const trailer = this.trailer as Trailer;
    trailer.removeChild(child);
    if (child.ending === Ending.Failed && child.failsParent && trailer.plannedEnding !== Ending.Failed)
      propagateFailure(child, this);
    // Through the scheduler, since settling a deep chain of parents from here would overflow the stack.
    if (trailer.youngest === undefined && (this.flags & Flag.Ended) !== 0) this.runtime.scheduler.scheduleDrop(this);
  }

  /** It seems to wait for the failed child. If its next poll does not read that, the child's parent fails. */
  receiveFailure(failure: ChildFailure): void {
    const trailer = this.needTrailer();
    trailer.childFailures ??= [];
    trailer.childFailures.push(failure);
    this.wake();
  }

  failUnreadChildren(): void {
    const childFailures = this.trailer?.childFailures ?? [];
    if (this.trailer !== undefined) this.trailer.childFailures = undefined;
    for (const { child, parent } of childFailures) if (!child.seen) parent.failWith(child);
  }

  failWith(child: Handle<unknown>): void {
    child.markSeen();
    this.fail(child.outcome);
  }
}
