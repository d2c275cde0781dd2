// A task: one future, and all that it takes to run it. It is its own waker, context and join handle, so a spawn is one
// allocation and a poll is none.
//
//   idle ──wake──▶ queued ──run──▶ idle, or ended ──children gone──▶ settled
//     └───────────────┴──stop──▶ stopping ──dropFuture──▶ ended
//
// - _Queued_: its key is in a run queue. The mark is cleared before the poll, so a wake during the poll is never lost.
// - _Deferred_: its key is in a list that its scheduler will add to a run queue, which saves that wake. It is marked as
//   queued too. Whoever needs to know which of the two it is has the scheduler `recall` it first.
// - _Stopping_: it has been aborted or has failed, and is never polled again. The scheduler drops its future.
// - _Ended_: its future has finished or been dropped. Its outcome is only _planned_, as a child may yet fail it.
// - _Settled_: its children have settled too, and its joiners have the outcome.

import { CoroutineDriver } from "../future/coroutine.js";
import {
  BranchContext,
  current,
  dropSafely,
  MAY_BE_STOPPING,
  type PollState,
  type TaskContext,
} from "../future/current.js";
import { describeSafely, type Wait, waitOf } from "../future/describe.js";
import type { Root } from "../future/own.js";
import { type Context, type Coroutine, Pending, type Pollable, unboundWakeError, type Waker } from "../future/poll.js";
import { withPlace } from "../future/where.js";
import { Deadline, type TimerEntry } from "../time/deadline.js";
import { checkNumber } from "../util/checks.js";
import type { SmallSet } from "../util/small-set.js";
import type { AsyncContext } from "./async-context.js";
import { CancelledError } from "./cancelled-error.js";
import { failUnreadChildren, propagateFailure } from "./child-failure.js";
import { Ending, Handle, type Joiners, type Owner } from "./handle.js";
import { ObservedFuture, type Observer } from "./observer.js";
import type { Runtime } from "./runtime.js";
import { followSignal, unfollowSignal } from "./signals.js";
import { levelOf, NORMAL, type SpawnOptions } from "./spawn-options.js";
import { type Locals, Trailer } from "./trailer.js";

/** The bits above those of a `Handle`. */
const enum Flag {
  Queued = 1 << 4,
  Stopping = 1 << 5,
  Ended = 1 << 6,
  /** Its planned outcome, unless that is a value. */
  WillFail = 1 << 7,
  WillCancel = 1 << 8,
  /** It has a priority other than normal, or a deadline. */
  Special = 1 << 9,
  /** It runs cleanups, so no abort reaches it. */
  Shielded = 1 << 10,
  /** It does part of its owner's work, so what it waits for, its owner waits for. */
  Delegate = 1 << 11,
  /** `abortNow` has been through it, and need not go there again. */
  AbortedNow = 1 << 12,
  /** Its group is paused. */
  Held = 1 << 13,
  /** Its turn came while it was held. */
  Missed = 1 << 14,
  /** Its executor's observers hear of it. */
  Observed = 1 << 15,
  /** It is the runtime's own, and stays out of dumps, traces and diagnostics. */
  Hidden = 1 << 16,
  Deferred = 1 << 17,
  /** Its future is a generator that has no driver yet. */
  Driverless = 1 << 18,
  /** Its future is gone, and `outcome` is free for what it ends with. */
  NoFuture = 1 << 19,
  /** It has left the slab, and `key` is free for its id. */
  Retired = 1 << 20,
  Stale = Stopping | Ended,
  /** With any of these, a wake has more or less to do than to queue its key. */
  NoPlainWake = Queued | Stale | Special | Observed,
}

/** The one kind of task. */
export class Task<T = unknown> extends Handle<T> implements Waker, TaskContext, Owner {
  // A burst of tasks costs mostly the collector's copying, so `key` and `outcome` have two uses each. What a poll reads
  // comes first.
  protected flags = 0;
  polls = 0;
  /** Its place in the scheduler's slab, and then its id. */
  key = 0;
  /** Its future, and then what it has ended with. */
  outcome: unknown = undefined;
  /** What it is polled and dropped in. Without one, it sees the context of the call that drives its executor. */
  asyncContext: AsyncContext | undefined = undefined;
  trailer: Trailer | undefined = undefined;
  owner: Owner | undefined = undefined;
  firstTimer: TimerEntry | undefined = undefined;
  protected joiners: Joiners | undefined = undefined;

  /** `start` must follow. It is apart, as V8 allocates slowly in a constructor that is too long to inline. */
  constructor(
    readonly runtime: Runtime,
    future: Root<T>,
  ) {
    super();
    this.outcome = future;
  }

  get id(): number {
    return (this.flags & Flag.Retired) === 0 ? this.runtime.scheduler.idAt(this.key) : this.key;
  }

  private get future(): Root<T> | undefined {
    return (this.flags & Flag.NoFuture) === 0 ? (this.outcome as Root<T>) : undefined;
  }

  private set future(future: Root<T> | undefined) {
    if ((this.flags & Flag.NoFuture) === 0) this.outcome = future;
    if (future === undefined) this.flags |= Flag.NoFuture;
  }

  /** Spawns it. The options have been checked. The task of a `job` is not queued: its caller calls `run`. */
  start(options?: SpawnOptions, isGenerator?: boolean, job?: Owner): this {
    const { scheduler } = this.runtime;
    if (isGenerator === true) this.flags |= Flag.Driverless;
    scheduler.admit(this);
    if (options !== undefined || scheduler.observers !== undefined) this.startWith(options, job);
    else if (job === undefined) this.wake();
    else this.owner = job;
    return this;
  }

  private startWith(options: SpawnOptions | undefined, job: Owner | undefined): void {
    this.owner = job;
    if (options !== undefined) this.configure(options);
    this.observe();
    for (const observer of this.observers) observer.spawned?.(this);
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

  needTrailer(): Trailer {
    this.trailer ??= new Trailer();
    return this.trailer;
  }

  /** The one that it was given, or else that of its job or its function. */
  get name(): string | undefined {
    return (
      this.trailer?.name ?? this.owner?.jobName ?? ((this.root as { $name?: string } | undefined)?.$name || undefined)
    );
  }

  get label(): string {
    return this.name === undefined ? `task ${this.id}` : `task ${this.id} ${this.name}`;
  }

  get level(): number {
    return this.trailer?.level ?? NORMAL;
  }

  get isSpecial(): boolean {
    return (this.flags & Flag.Special) !== 0;
  }

  get locals(): Locals | undefined {
    return this.trailer?.locals;
  }

  set locals(locals: Locals | undefined) {
    if (locals !== this.locals) this.needTrailer().locals = locals;
  }

  get queued(): boolean {
    this.recall();
    return (this.flags & Flag.Queued) !== 0;
  }

  /** It is stopping, or has ended. */
  get stale(): boolean {
    return (this.flags & Flag.Stale) !== 0;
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

  /** The future that it polls, until that has ended. */
  get root(): Pollable<T> | undefined {
    return (this.flags & Flag.Observed) === 0 ? this.pollable : (this.future as ObservedFuture<T> | undefined)?.inner;
  }

  /** A generator gets its driver only now. So a burst of new tasks is a quarter fewer objects for a collection to copy. */
  private get pollable(): Pollable<T> | undefined {
    if ((this.flags & Flag.Driverless) !== 0) this.future = new CoroutineDriver(this.future as Coroutine<T>);
    this.flags &= ~Flag.Driverless;
    return this.future as Pollable<T> | undefined;
  }

  /** If it polls `future`, it polls `next` from now on. */
  replaceFuture(future: Pollable<unknown>, next: Pollable<T>): void {
    if (this.future === future) this.future = next;
  }

  get wait(): Wait {
    if (this.future !== undefined) return waitOf(this.pollable as Pollable<T>, this.now());
    const blockers = this.dependents;
    return { text: `its children (${blockers.length} left)`, blockers };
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
    this.recall();
    this.flags |= Flag.Observed;
    // A trailer keeps `run` off its short way, which does not tell the observers.
    this.needTrailer();
    this.future &&= new ObservedFuture(this.pollable as Pollable<T>, this, observers);
  }

  /** Undoes `observe`. */
  unobserve(): void {
    this.future = this.root;
    this.flags &= ~Flag.Observed;
  }

  private get observers(): Iterable<Observer> {
    return this.runtime.scheduler.observers ?? [];
  }

  // As a waker and a context.

  get waker(): Waker {
    return this;
  }

  get $task(): Task {
    return this;
  }

  wake(): void {
    if (this === undefined || this.flags === undefined) throw unboundWakeError();
    if ((this.flags & Flag.NoPlainWake) !== 0) this.wakeOtherwise();
    else {
      this.flags |= Flag.Queued;
      this.runtime.enqueue(this.key);
    }
  }

  private wakeOtherwise(): void {
    if (this.queued || this.stale) return;
    this.flags |= Flag.Queued;
    if ((this.flags & Flag.Observed) !== 0) for (const observer of this.observers) observer.woken?.(this);
    if ((this.flags & Flag.Special) === 0) this.runtime.enqueue(this.key);
    else this.runtime.scheduler.enqueueSpecial(this.key, this.level, this.trailer?.deadline);
  }

  /** Marks it as deferred, and says whether it could: its wake must have nothing to do but queue its key. */
  defer(): boolean {
    if ((this.flags & Flag.NoPlainWake) !== 0) return false;
    this.flags |= Flag.Queued | Flag.Deferred;
    return true;
  }

  private recall(): void {
    if ((this.flags & Flag.Deferred) !== 0) this.runtime.scheduler.nextRun?.recall(this);
  }

  undefer(): void {
    this.flags &= ~(Flag.Queued | Flag.Deferred);
  }

  now(): number {
    return this.runtime.timeline.now();
  }

  wakeAt(time: number): Deadline {
    return this.setTimer(time, this);
  }

  /** A timer on its clock that wakes `waker`. */
  setTimer(time: number, waker: Waker): Deadline {
    checkNumber(time, "wakeAt: time");
    if (this.future === undefined && current.task !== this) {
      throw new Error("wakeAt was called on the context of a finished task. Keep ctx.waker after a poll, never ctx.");
    }
    return new Deadline().start(this, time, waker);
  }

  withWaker(waker: Waker): Context {
    return new BranchContext(this, waker);
  }

  /** Hands an error that nobody can catch to the executor's `onError`. */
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

  /** Begins its turn, and gives the future to poll, if any. `polled` or `threw` must follow that poll. */
  beginPoll(pollState: PollState): Pollable<T> | undefined {
    const flags = this.flags & ~(Flag.Queued | Flag.Deferred);
    if ((flags & (Flag.Stale | Flag.Held)) !== 0) {
      this.flags = flags | Flag.Missed;
      return undefined;
    }
    this.flags = flags;
    this.polls++;
    pollState.task = this;
    pollState.readyAwaits = 0;
    return (flags & Flag.Driverless) === 0 ? (this.outcome as Pollable<T>) : this.pollable;
  }

  /** Takes its turn, and says whether that was a poll. */
  run(pollState: PollState): boolean {
    const future = this.beginPoll(pollState);
    if (future === undefined) return false;
    let result: unknown;
    try {
      result = future.poll(this);
    } catch (error) {
      this.threw(error);
      return true;
    }
    this.polled(result);
    return true;
  }

  polled(result: unknown): void {
    if (result !== Pending) this.complete(result);
    else if (this.trailer !== undefined) failUnreadChildren(this);
  }

  threw(error: unknown): void {
    // Throwing CancelledError is how code that never suspends gives in to an abort.
    if (!(this.isStopping() && error instanceof CancelledError)) this.fail(error);
    this.end();
  }

  /** A task that cancelled itself, and then finished without another await, keeps its result. */
  private complete(value: unknown): void {
    if (this.trailer === undefined && this.firstTimer === undefined) {
      // Most tasks have no children, timers or signal to see to, and this way is short enough for V8 to inline.
      this.flags |= Flag.Ended | Flag.NoFuture;
      this.asyncContext = undefined;
      this.retire(Ending.Completed, value);
      return;
    }
    this.flags &= ~Flag.WillCancel;
    if ((this.flags & Flag.WillFail) === 0) this.needTrailer().planned = value;
    this.end();
  }

  /** Makes `error` its outcome and cancels what is left of it. Any failure after the first goes to `onError`. */
  fail(error: unknown): void {
    if ((this.flags & Flag.WillFail) !== 0) {
      this.report(error);
      return;
    }
    this.flags &= ~Flag.Shielded;
    this.abort(error);
    this.flags |= Flag.WillFail;
    this.needTrailer().planned = error;
  }

  protected get abortable(): boolean {
    return (this.flags & (Flag.Stopping | Flag.Shielded)) === 0 && !this.settled;
  }

  /** Aborts it, and drops it and its children before returning. */
  abortNow(): void {
    this.abort();
    if ((this.flags & Flag.AbortedNow) !== 0) return;
    const { pollState } = current;
    const running = pollState.task;
    const spared = Flag.Shielded | Flag.AbortedNow;
    for (const task of this.family((child) => !(child instanceof Task) || (child.flags & spared) === 0)) {
      if (!(task instanceof Task) || task === running) continue;
      task.flags |= Flag.AbortedNow;
      task.dropFuture();
    }
    pollState.task = running;
  }

  protected stop(reason: unknown): void {
    // Copy the name from the future before that is dropped.
    this.needTrailer().name = this.name;
    this.flags |= Flag.Stopping | Flag.WillCancel;
    current.pollState.readyAwaits |= MAY_BE_STOPPING;
    this.needTrailer().planned = reason;
    this.runtime.scheduler.scheduleDrop(this);
  }

  protected cancelledError(): CancelledError {
    return withPlace(new CancelledError(this.outcome, this.label, this.trailer?.lastWait), this);
  }

  /** Drops the future of a stopping task, if it still has one, and ends the task. */
  dropFuture(): void {
    if (this.asyncContext === undefined) this.dropInContext();
    else this.asyncContext.runInAsyncScope(this.dropInContext, this);
  }

  private dropInContext(): void {
    const future = this.pollable;
    if (future !== undefined) {
      // Only a joiner reads what it waited on, and describing that would be a third of an abort.
      if (this.seen || this.joiners?.first !== undefined || (this.flags & Flag.Observed) !== 0)
        this.needTrailer().lastWait = describeSafely(future, this.now());
      this.future = undefined;
      current.pollState.task = this;
      dropSafely(future);
    } else if (!this.ended) return;
    this.end();
  }

  /** Its future is gone. It settles, unless it has children, the last of which has this called again. */
  private end(): void {
    this.flags |= Flag.Ended;
    this.future = undefined;
    // A future that this task only borrowed may live on. The wake makes it set a new timer in its next task.
    while (this.firstTimer !== undefined) this.firstTimer.fire();
    const { trailer } = this;
    failUnreadChildren(this);
    if (this.settled || trailer?.children?.size) return;
    if (trailer !== undefined) {
      if (trailer.signal !== undefined) unfollowSignal(trailer.signal, this);
      this.outcome = trailer.planned;
      trailer.signal = trailer.locals = trailer.scope = undefined;
    }
    const { flags } = this;
    const ending =
      flags & Flag.WillFail ? Ending.Failed : flags & Flag.WillCancel ? Ending.Cancelled : Ending.Completed;
    if ((flags & Flag.Observed) !== 0) {
      // An observer may call `onError`, which must not abort it any more.
      this.flags |= Flag.Shielded | Flag.AbortedNow;
      for (const observer of this.observers) observer.settling?.(this, ending === Ending.Completed);
    }
    // A failure may yet go to `onError`, which runs in the task's context.
    if (ending !== Ending.Failed) this.asyncContext = undefined;
    this.retire(ending, this.outcome);
  }

  private retire(ending: Ending, outcome: unknown): void {
    this.key = this.runtime.scheduler.retire(this, ending);
    this.flags = (this.flags & ~Flag.Deferred) | Flag.Retired;
    this.settle(ending, outcome);
  }

  protected failedUnseen(): void {
    this.runtime.scheduler.checkFailure(this);
  }

  // As a child, and as the owner of children.

  /** The task that it does part of the work of. */
  get delegator(): Task | undefined {
    return (this.flags & Flag.Delegate) !== 0 && this.owner instanceof Task ? this.owner : undefined;
  }

  override get dependents(): readonly Handle<unknown>[] {
    const children = this.trailer?.children;
    return children === undefined ? super.dependents : children.toArray();
  }

  checkOpen(): boolean {
    return this.runtime.scheduler.checkOpen();
  }

  /** What it spawns has its task-local values and its async context. */
  spawn<U>(future: Root<U>, options?: SpawnOptions, isGenerator?: boolean): Task<U> {
    const task = new Task(this.runtime, future).start(options, isGenerator);
    task.asyncContext = this.asyncContext;
    if (this.trailer !== undefined) task.locals = this.trailer.locals;
    return task;
  }

  /** The async context of the running code, for work that it hands to this task. None if this task has none. */
  callerContext(): AsyncContext | undefined {
    return this.asyncContext && this.runtime.scheduler.captureAsyncContext();
  }

  /** It does part of its owner's work. No abort reaches it if it is `shielded`. */
  markDelegate(shielded: boolean): void {
    this.flags |= shielded ? Flag.Delegate | Flag.Shielded : Flag.Delegate;
  }

  childSettled(child: Handle<unknown>): void {
    const children = this.trailer?.children as SmallSet<Handle<unknown>>;
    children.delete(child);
    if (child.ending === Ending.Failed && child.failsParent && (this.flags & Flag.WillFail) === 0)
      propagateFailure(child, this);
    // Through the scheduler, since settling a deep chain of parents from here would overflow the stack.
    if (children.size === 0 && this.ended) this.runtime.scheduler.scheduleDrop(this);
  }
}
