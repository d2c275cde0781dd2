import { clearInterval, host, performance, setInterval } from "#host";
import { current } from "../../../src/future/current.js";
import { waitsOn } from "../../../src/future/describe.js";
import { type Context, noopWaker, Pending, type Poll, type Pollable, type Waker } from "../../../src/future/poll.js";
import type { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import { Ending, type Handle, type Owner } from "../../../src/task/handle.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Task } from "../../../src/task/task.js";
import { Deadline } from "../../../src/time/deadline.js";
import { EventKind } from "../../diagnostics/trace-buffer.js";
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
import type { PoolWorker } from "./worker.js";

/** Jobs that have started go first, but a job that is always ready holds back new ones for only so many ticks. */
const MOST_TICKS_DEFERRED = 32;
/**
 * A worker finishes its own forks first, which keeps memory small. After this long for each job that it has, it admits
 * another.
 */
const ADMIT_INTERVAL_MS = 50;
const FORKS_PER_CLOCK_READ = 64;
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
  waker: Waker = noopWaker;
  /** Which jobs it starts: none before it is opened or after it is closed, and during the cleanup only its forks. */
  private starts: "none" | "any" | "forks" = "none";
  private readonly admission: Admission;
  private readonly deferral = new Deadline();
  private readonly deque: StealDeque;
  private readonly stealer: Stealer;
  private readonly sleep: WorkerSleep;
  private readonly metrics: WorkerMetrics;
  private handBackTimer: ReturnType<typeof setInterval> | undefined = undefined;
  /** For each pause that has not ended, what to call then. */
  private readonly pauses: ((() => void) | undefined)[] = [];
  private ticksDeferred = 0;
  private forksRun = 0;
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
  }

  poll(ctx: Context): Poll<never> {
    this.waker = ctx.waker;
    this.sleep.cancelSleep();
    this.context.listener.check();
    if (this.starts === "forks" && !this.isPaused) this.startFork();
    if (this.starts !== "any" || this.isPaused || this.dispatch(ctx)) this.sleep.stopSearching();
    return Pending;
  }

  open(): void {
    this.starts = "any";
    this.admission.add(0);
    this.waker.wake();
  }

  /** Its next poll withdraws from the sleepers, and passes on any wake that it was given. */
  close(): void {
    this.starts = "none";
    this.metrics.set(Count.Load, Infinity);
    this.waker.wake();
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
    this.waker.wake();
  }

  /** `job` has finished, or gone back to the queue. */
  remove(job: RunningJob): void {
    this.runningJobs.delete(job);
    if (job.task === undefined || job.owner !== 0) return;
    if (this.admission.isFull) this.waker.wake();
    this.admission.add(-1);
  }

  /** Starts no job until the event loop has had a turn, and `callback` has run. */
  pauseForTurn(callback?: () => void): void {
    if (this.pauses.push(callback) === 1) host.nextTurn(() => this.endPauses());
  }

  get isPaused(): boolean {
    return this.pauses.length > 0;
  }

  endPauses(): void {
    if (!this.isPaused) return;
    for (const callback of this.pauses.splice(0)) callback?.();
    this.waker.wake();
  }

  /** Returns the job that waits for a message to its owner, if there is one and it is not too late for that. */
  handBack(): void {
    if (this.incoming === undefined || !this.context.sharedState.handBack(this.incoming.slot)) return;
    this.stopWaiting();
    this.waker.wake();
  }

  private waitFor(job: RunningJob): void {
    const { sharedState, thread } = this.context;
    this.incoming = job;
    if (this.handBackTimer !== undefined || mustWait(sharedState.slots.state(job.slot))) return;
    this.handBackTimer = setInterval(() => {
      if (sharedState.hasWorkFor(thread, this.admission.decide()) || this.submitQueue.backlog.size > 0) this.handBack();
    }, HAND_BACK_MS);
  }

  private stopWaiting(): void {
    if (this.incoming === undefined) return;
    clearInterval(this.handBackTimer);
    this.incoming = this.handBackTimer = undefined;
  }

  /** Returns false if the worker has parked. */
  private dispatch(ctx: Context): boolean {
    if (this.incoming !== undefined) this.startClaimed(this.incoming);
    else if (this.scheduler.hasWork() && !this.mayAdmitUrgent() && ++this.ticksDeferred < MOST_TICKS_DEFERRED)
      this.waker.wake();
    else if (this.startNext()) this.ticksDeferred = 0;
    else if (this.scheduler.hasWork()) {
      this.ticksDeferred = 0;
      this.waker.wake();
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
    this.metrics.setBusy(true, context.now());
    if (!found) {
      if (admits === Admits.Bound) this.deferral.hasCome(ctx, ctx.now() + DEFER_MS, ctx.now());
      return false;
    }
    sleep.cancelSleep();
    if (!this.startNext()) this.waker.wake();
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
    this.startClaimed(new RunningJob(this.context, this.scheduler, slot));
    return true;
  }

  private shouldAdmitJob(): boolean {
    // Behind a job that is always ready, such as a loop, forks start so seldom that counting them would take too long.
    if (this.forksRun % FORKS_PER_CLOCK_READ !== 1 && this.ticksDeferred < MOST_TICKS_DEFERRED) return false;
    const now = performance.now();
    if (this.forksRun > 1 && now - this.lastClaim < ADMIT_INTERVAL_MS * this.runningJobs.size) return false;
    this.lastClaim = now;
    return this.forksRun > 1;
  }

  private startFork(): boolean {
    const fork = this.newestFork();
    if (fork === undefined) return false;
    this.forksRun++;
    if (typeof fork === "number") this.startClaimed(new RunningJob(this.context, this.scheduler, fork));
    else {
      const call = new JobCall(this.context.registry.functions[fork.code], fork);
      const task = this.newTask(fork.runtime as JobRuntime, call, fork.level, fork);
      fork.runsAs(task);
      this.metrics.add(Count.Jobs);
      this.run(task, call);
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
        const slot = this.deque.pop();
        if (slot === undefined) return undefined;
        if (jobTable.holdsPortable(slot)) {
          if (sharedState.slots.claim(slot, thread)) return slot;
        } else {
          const job = jobTable.takeBack(slot);
          if (job !== undefined) return job;
        }
      }
    }
  }

  private startClaimed(job: RunningJob): void {
    if (job.aborted) {
      this.stopWaiting();
      job.finish(Ending.Cancelled, undefined);
      this.waker.wake();
    } else if (job.prepare()) {
      this.stopWaiting();
      const { registry, thread } = this.context;
      const call = registry.specs[job.code]?.run(job) ?? new JobCall(registry.functions[job.code], job);
      if (job.owner === 0) this.admit(job);
      if (job.lastRunner === 0) this.metrics.add(Count.Jobs);
      else if (job.lastRunner !== thread) this.metrics.add(Count.Steals);
      this.context.jobTable.recorder?.note(job.stolen ? EventKind.Steal : EventKind.Claim, job.jobKey, job.jobName);
      job.task = this.newTask(job, call, job.level, job);
      this.run(job.task, call);
      if (job.task === undefined) return;
      this.runningJobs.add(job);
    } else this.waitFor(job);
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
  private run(task: Task, call: Pollable<unknown>): void {
    this.sleep.stopSearching();
    this.metrics.add(Count.Polls);
    if (task.asyncContext === undefined) task.run(current.pollState);
    else task.asyncContext.runInAsyncScope(task.run, task, current.pollState);
    // An async job looks idle at its first await. Without this turn, one worker would claim them all.
    if (call instanceof JobCall && call.isAsync) this.pauseForTurn();
    else this.waker.wake();
  }

  [waitsOn](): string {
    return "a job";
  }
}
