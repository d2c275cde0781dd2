import { environment, performance } from "#host";
import { current, MAY_BE_STOPPING, PollState } from "../../../src/future/current.js";
import { waitsOn } from "../../../src/future/describe.js";
import { isStackFull } from "../../../src/future/nesting.js";
import { type Context, Pending, type Poll, type Pollable } from "../../../src/future/poll.js";
import type { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import type { AsyncContext } from "../../../src/task/async-context.js";
import { Ending, type Handle, type Owner } from "../../../src/task/handle.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Task } from "../../../src/task/task.js";
import { Deadline } from "../../../src/time/deadline.js";
import { EventKind } from "../../diagnostics/trace-buffer.js";
import { noteTurn } from "../../executor/driver/event-loop.js";
import type { Scheduler } from "../../executor/scheduler.js";
import { Count, msSince, type WorkerMetrics } from "../shared/metrics.js";
import { Admits, WorkerSleep } from "../shared/sleep.js";
import { Field, mustWait } from "../shared/slots.js";
import type { Job } from "../submit/job.js";
import { SubmitQueue } from "../submit/submit-queue.js";
import { Admission } from "./admission.js";
import { JobCall } from "./job-call.js";
import { JobRuntime } from "./job-runtime.js";
import { RunningJob } from "./running-job.js";
import { NONE, Stealer } from "./stealer.js";
import { Turns } from "./turns.js";
import type { PoolWorker } from "./worker.js";

/** Jobs that have started go first, but a job that is always ready holds back new ones for only so many ticks. */
const MOST_TICKS_DEFERRED = 32;
/**
 * A worker finishes its own forks first, which keeps memory small. After this long for each job that it has, it admits
 * another.
 */
const ADMIT_INTERVAL_MS = 50;
const FORKS_PER_CLOCK_READ = 64;
/** Limits on forks that run inside their parent's poll. */
const DEEPEST_IN_PLACE = 32;
const FEW_AWAITS = 16;
const JOINS_PER_STACK_CHECK = 64;
/** How long other jobs may queue behind one that waits for its arguments. An owner that runs frames answers sooner. */
const HAND_BACK_MS = 50;
/** How soon a worker that has left new jobs to another looks at them again. */
const DEFER_MS = 1;

/**
 * The future that feeds a worker's executor. Each poll starts at most one job: the worker's newest fork, or else one
 * from another thread. When there is none it parks, and the executor goes on serving timers and promises.
 */
export class Dispatcher implements Pollable<never> {
  /** Where this worker's forks go. */
  private readonly submitQueue: SubmitQueue;
  /** The jobs of other threads that have started here and wait for something. */
  readonly runningJobs = new Set<RunningJob>();
  /** A claimed job that waits for a message. No other is claimed meanwhile, as another worker might start it sooner. */
  incoming: RunningJob | undefined = undefined;
  /** It polls the dispatcher whenever the executor has other tasks too. */
  readonly task: Task<never>;
  readonly turns = new Turns(() => this.resume());
  /** While it polls itself: whether it has been woken. */
  private alone: { woken: boolean } | undefined = undefined;
  /** Which jobs it starts: none before it is opened or after it is closed, and during the cleanup only its forks. */
  private starts: "none" | "any" | "forks" = "none";
  private readonly admission: Admission;
  private readonly timer = new Deadline();
  private readonly deque: StealDeque;
  private readonly stealer: Stealer;
  private readonly sleep: WorkerSleep;
  private readonly metrics: WorkerMetrics;
  /** When it began to wait for `incoming`, or last saw that no other job was queued. */
  private waitingSince = 0;
  private ticksDeferred = 0;
  private forksRun = 0;
  private nextLook = 1;
  /** How many calls of `runUpTo` are on the stack. */
  private depth = 0;
  private joins = 0;
  private readonly deepTasks = new WeakSet<Task>();
  private lastClaim = 0;

  constructor(
    private readonly context: PoolWorker,
    private readonly scheduler: Scheduler,
    jobsPerWorker: number,
  ) {
    const { sharedState, thread } = context;
    this.deque = sharedState.deques[thread - 1];
    this.submitQueue = new SubmitQueue(sharedState, thread);
    this.stealer = new Stealer(sharedState, thread);
    this.sleep = new WorkerSleep(sharedState, thread, sharedState.isLocal ? 0 : undefined);
    this.admission = new Admission(sharedState, thread, jobsPerWorker);
    this.metrics = sharedState.threads[thread].metrics;
    this.task = scheduler.spawn<never>(this);
    this.task.hide();
  }

  wake(): void {
    if (this.alone === undefined) this.task.wake();
    else this.alone.woken = true;
  }

  /**
   * Wakes it from the event loop. For as long as each job ends in its first poll, there is nothing to take turns with. So
   * it polls itself, which spares a short job a fifth of its code.
   */
  resume(): void {
    const { listener, sharedState } = this.context;
    this.turns.renew();
    // On thread 0 a notification takes only a microtask, and so is no turn of the event loop.
    if (!sharedState.isLocal) {
      if (this.isAlone && !this.turns.isPaused && this.pollAlone()) return;
      noteTurn();
    }
    listener.check();
    this.task.wake();
  }

  private get isAlone(): boolean {
    const { scheduler } = this;
    return scheduler.live.size === 1 && !scheduler.hasWork() && scheduler.observers === undefined;
  }

  /** Says whether it has parked or paused. If not, or if there is a timer to set, the executor has to take over. */
  private pollAlone(): boolean {
    const { scheduler, context, metrics } = this;
    const outer = current.pollState;
    const alone = { woken: true };
    this.alone = alone;
    current.pollState = new PollState();
    scheduler.spawnTimes.timeMayHavePassed();
    metrics.setBusy(true, context.now());
    while (alone.woken && this.isAlone && this.turns.allowsJob()) {
      alone.woken = false;
      this.poll(this.task);
    }
    if (metrics.isBusy) metrics.setBusy(false, context.now());
    current.pollState = outer;
    this.alone = undefined;
    return this.isAlone && scheduler.timeline.size === 0;
  }

  poll(ctx: Context): Poll<never> {
    this.sleep.cancelSleep();
    this.context.listener.check();
    if (this.starts === "forks" && !this.turns.isPaused) this.startFork();
    if (this.starts !== "any" || this.turns.isPaused || this.dispatch(ctx)) this.sleep.stopSearching();
    return Pending;
  }

  /**
   * The running task is about to wait for `fork`, and for nothing else. Runs the newest forks inside its poll until that
   * one has started, for as long as they are what the worker would do next anyway. Then the task seldom has to suspend, as
   * in Rayon's `join`.
   */
  runUpTo(fork: Job<unknown>): void {
    const running = current.pollState;
    const { task, coroutine, ctx, limit, readyAwaits } = running;
    if (running.depth > 0 || this.depth >= DEEPEST_IN_PLACE || this.scheduler.observers !== undefined) return;
    if (this.isNearEndOfStack(task as Task, readyAwaits)) return;
    running.coroutine = undefined;
    this.depth++;
    let stopping = readyAwaits & MAY_BE_STOPPING;
    try {
      while (stopping === 0 && fork.slot >= 0 && this.mayRunInPlace() && this.startFork((task as Task).asyncContext))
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

  /** Whether there is nothing else to see to. The one task that may be ready is the dispatcher's own. */
  private mayRunInPlace(): boolean {
    const { queue, timeline } = this.scheduler;
    const { listener, jobTable } = this.context;
    // A portable fork is a job of its own, which only the dispatcher's poll may start.
    if (jobTable.portables > 0 || this.incoming !== undefined) return false;
    if (queue.size > (this.alone === undefined ? 1 : 0) || timeline.hasDue()) return false;
    return listener.eventCount.value === listener.seen && !this.stealer.mayBeUrgent() && this.turns.allowsJob();
  }

  open(): void {
    this.starts = "any";
    this.turns.asyncContext = environment.captureAsyncContext();
    this.admission.add(0);
    this.wake();
  }

  /** Its next poll withdraws from the sleepers, and passes on any wake that it was given. */
  close(): void {
    this.starts = "none";
    this.metrics.set(Count.Load, Infinity);
    this.wake();
  }

  /** After `close`: runs the job `code` as the worker's cleanup, and calls `onEnd` once its task has settled. */
  cleanUp(code: number, onEnd: (task: Handle<unknown>) => void): void {
    const { functions, names } = this.context.registry;
    const runtime = new JobRuntime(this.context, this.scheduler);
    const call = new JobCall(functions[code], { takeArguments: () => [] });
    this.starts = "forks";
    runtime.task = this.newTask(runtime, call, NORMAL, { jobName: names[code], childSettled: onEnd });
    runtime.task.wake();
  }

  /** Queues a fork. One of the cleanup gets no slot, since a thief may quit before it has finished the fork. */
  submit(fork: Job<unknown>): void {
    if (this.starts === "forks") this.submitQueue.backlog.push(fork);
    else this.context.jobTable.submit(fork, this.submitQueue);
    if (this.depth === 0) this.wake();
  }

  /** `job` has finished, or gone back to the queue. */
  remove(job: RunningJob): void {
    this.runningJobs.delete(job);
    if (job.task === undefined || job.owner !== 0) return;
    if (this.admission.isFull) this.wake();
    this.admission.add(-1);
  }

  /** Returns the job that waits for a message to its owner, if there is one and it is not too late for that. */
  handBack(): void {
    if (this.incoming === undefined || !this.context.sharedState.handBack(this.incoming.slot)) return;
    this.incoming = undefined;
    this.wake();
  }

  private waitForMessage(job: RunningJob, ctx: Context): void {
    const { sharedState, thread, listener } = this.context;
    this.sleep.stopSearching();
    if (!this.scheduler.hasWork() && this.sleep.spinFor(listener.seen, false)) this.wake();
    else if (
      !mustWait(sharedState.slots.state(job.slot)) &&
      this.timer.hasCome(ctx, this.waitingSince + HAND_BACK_MS, ctx.now())
    ) {
      if (sharedState.hasWorkFor(thread, this.admission.decide()) || this.submitQueue.backlog.size > 0) this.handBack();
      this.waitingSince = ctx.now();
      this.wake();
    }
  }

  /** Returns false if the worker has parked. */
  private dispatch(ctx: Context): boolean {
    if (this.incoming !== undefined) {
      if (!this.startClaimed(this.incoming)) this.waitForMessage(this.incoming, ctx);
    } else if (this.scheduler.hasWork() && !this.mayAdmitUrgent() && ++this.ticksDeferred < MOST_TICKS_DEFERRED)
      this.wake();
    else if (this.startNext()) this.ticksDeferred = 0;
    else if (this.scheduler.hasWork()) {
      this.ticksDeferred = 0;
      this.wake();
    } else return this.idle(ctx);
    return true;
  }

  private mayAdmitUrgent(): boolean {
    return this.stealer.mayBeUrgent() && !this.admission.isFull;
  }

  private idle(ctx: Context): boolean {
    const { sleep, context } = this;
    const admits = this.admission.decide();
    this.admission.looked();
    this.metrics.setBusy(false, context.now());
    const found =
      (admits === Admits.All && sleep.spin(context.listener.seen)) ||
      !sleep.prepareToSleep(this.scheduler.live.size > 1, admits);
    // In a tick, a timer may yet wake a task.
    if (found || this.alone === undefined) this.metrics.setBusy(true, context.now());
    if (!found) {
      if (admits === Admits.Bound) this.timer.hasCome(ctx, ctx.now() + DEFER_MS, ctx.now());
      return false;
    }
    sleep.cancelSleep();
    if (!this.startNext()) this.wake();
    return true;
  }

  /** Says whether there was a job. */
  private startNext(): boolean {
    const { stealer, admission } = this;
    let slot = stealer.mayBeUrgent() && admission.decide() === Admits.All ? stealer.claimUrgent() : NONE;
    if (slot === NONE && this.shouldAdmitJob()) slot = stealer.claim(admission.decide());
    if (slot === NONE) {
      if (this.startFork()) return true;
      slot = stealer.claim(admission.decide());
      if (slot === NONE) return false;
    }
    this.forksRun = 0;
    this.nextLook = 1;
    this.startClaimed(new RunningJob(this.context, this.scheduler, slot));
    return true;
  }

  private shouldAdmitJob(): boolean {
    // Behind a job that is always ready, such as a loop, forks start so seldom that counting them would take too long.
    if (this.forksRun < this.nextLook && this.ticksDeferred < MOST_TICKS_DEFERRED) return false;
    const [now, isFirstLook] = [performance.now(), this.nextLook === 1];
    if (this.forksRun > 0) this.nextLook = this.forksRun + FORKS_PER_CLOCK_READ;
    if (!isFirstLook && now - this.lastClaim < ADMIT_INTERVAL_MS * this.runningJobs.size) return false;
    this.lastClaim = now;
    return !isFirstLook;
  }

  /** Says whether there was one. `context` is the async context that the caller is in, if that is a job's. */
  private startFork(context?: AsyncContext): boolean {
    const fork = this.newestFork();
    if (fork === undefined) return false;
    this.forksRun++;
    if (typeof fork === "number") this.startClaimed(new RunningJob(this.context, this.scheduler, fork));
    else {
      const call = new JobCall(this.context.registry.functions[fork.code], fork);
      const task = this.newTask(fork.runtime as JobRuntime, call, fork.level, fork);
      fork.runsAs(task);
      this.metrics.add(Count.Jobs);
      this.run(task, call, context);
    }
    return true;
  }

  /**
   * Forks that found no slot are newer than those in the deque. A portable fork keeps its slot, and that is returned.
   */
  private newestFork(): Job<unknown> | number | undefined {
    const { sharedState, jobTable, thread } = this.context;
    const { backlog } = this.submitQueue;
    for (;;) {
      if (backlog.size > 0) {
        const job = backlog.pop();
        if (!job.settled) return job;
      } else {
        // The deque holds floats, with which the arithmetic on a slot would be slow.
        const slot = (this.deque.pop() ?? NONE) | 0;
        if (slot === NONE) return undefined;
        if (jobTable.holdsPortable(slot)) {
          if (sharedState.slots.claim(slot, thread)) return slot;
        } else {
          const job = jobTable.takeBack(slot);
          if (job !== undefined) return job;
        }
      }
    }
  }

  /** Says whether it could. If not, the job is `incoming`. */
  private startClaimed(job: RunningJob): boolean {
    const { aborted } = job;
    if (!aborted && !job.prepare()) {
      if (this.incoming === job) return false;
      this.incoming = job;
      this.waitingSince = this.scheduler.timeline.now();
      this.wake();
      return false;
    }
    if (this.incoming !== undefined) this.timer.cancel();
    this.incoming = undefined;
    if (aborted) {
      job.finish(Ending.Cancelled, undefined);
      this.wake();
      return true;
    }
    const { registry, thread } = this.context;
    const call = registry.specs[job.code]?.run(job) ?? new JobCall(registry.functions[job.code], job);
    if (job.owner === 0) this.admit(job);
    if (job.lastRunner === 0) this.metrics.add(Count.Jobs);
    else if (job.lastRunner !== thread) this.metrics.add(Count.Steals);
    this.context.jobTable.recorder?.note(job.stolen ? EventKind.Steal : EventKind.Claim, job.jobKey, job.jobName);
    job.task = this.newTask(job, call, job.level, job);
    this.run(job.task, call);
    if (job.task !== undefined) this.runningJobs.add(job);
    return true;
  }

  private admit(job: RunningJob): void {
    const { metrics, context } = this;
    this.admission.add(1);
    this.admission.looked();
    if (job.lastRunner !== 0) return;
    metrics.add(Count.Admitted);
    metrics.add(Count.QueuedMs, msSince(context.sharedState.slots.get(job.slot, Field.SpawnedAt), context.now()));
  }

  private newTask(runtime: JobRuntime, call: Pollable<unknown>, level: number, job: Owner): Task {
    const task = new Task(runtime, call).start(
      level === NORMAL ? undefined : { priority: PRIORITIES[level] },
      false,
      job,
    );
    task.asyncContext = runtime.asyncContext;
    return task;
  }

  /** The first poll comes at once, so that a job which this worker has claimed is one that it has started. */
  private run(task: Task, call: Pollable<unknown>, context?: AsyncContext): void {
    const { asyncContext } = task;
    if (this.depth === 0) this.sleep.stopSearching();
    this.metrics.add(Count.Polls);
    if (asyncContext === undefined || (context !== undefined && context === asyncContext)) task.run(current.pollState);
    else asyncContext.runInAsyncScope(task.run, task, current.pollState);
    // An async job looks idle at its first await. Without this turn, one worker would claim them all.
    if (!task.settled && call instanceof JobCall && call.isAsync) this.turns.pause();
    else if (this.depth === 0) this.wake();
  }

  [waitsOn](): string {
    return "a job";
  }
}
