import { environment } from "#host";
import { current, PollState } from "../../../src/future/current.js";
import { waitsOn } from "../../../src/future/describe.js";
import { type Context, Pending, type Poll, type Pollable } from "../../../src/future/poll.js";
import type { AsyncContext } from "../../../src/task/async-context.js";
import { Ending, type Handle } from "../../../src/task/handle.js";
import { NORMAL } from "../../../src/task/spawn-options.js";
import type { Task } from "../../../src/task/task.js";
import { Deadline } from "../../../src/time/deadline.js";
import { EventKind } from "../../diagnostics/trace-buffer.js";
import { noteTurn, TURN_MS } from "../../executor/driver/event-loop.js";
import type { Scheduler } from "../../executor/scheduler.js";
import { Count, type Counts, msSince, setBusy } from "../shared/metrics.js";
import { Queues } from "../shared/queues.js";
import { WorkerSleep } from "../shared/sleep.js";
import { Field, mustWait } from "../shared/slots.js";
import { Admission } from "./admission.js";
import { Forks } from "./forks.js";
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
/** How long other jobs may queue behind one that waits for its arguments. An owner that runs frames answers sooner. */
const HAND_BACK_MS = 50;
/** How soon a worker that has left new jobs to another looks at them again. */
const DEFER_MS = 1;

/**
 * The future that feeds a worker's executor. Each poll starts at most one job: the worker's newest fork, or else one
 * from another thread. When there is none it parks, and the executor goes on serving timers and promises.
 */
export class Dispatcher implements Pollable<never> {
  readonly forks: Forks;
  /** The jobs of other threads that have started here and wait for something. */
  readonly runningJobs = new Set<RunningJob>();
  /** A claimed job that waits for a message. No other is claimed meanwhile, as another worker might start it sooner. */
  incoming: RunningJob | undefined = undefined;
  /** It polls the dispatcher whenever the executor has other tasks too. */
  readonly task: Task<never>;
  readonly turns = new Turns(() => this.resume());
  /** Which jobs it starts: none before it is opened or after it is closed, and during the cleanup only its forks. */
  starts: "none" | "any" | "forks" = "none";
  /** `runAlone` is on the stack. */
  private isAlone = false;
  private readonly admission: Admission;
  private readonly timer = new Deadline();
  private readonly stealer: Stealer;
  private readonly sleep: WorkerSleep;
  private readonly counts: Counts;
  /** When it began to wait for `incoming`, or last saw that no other job was queued. */
  private waitingSince = 0;
  private ticksDeferred = 0;
  /** At how many forks it next looks at the clock. */
  private nextLook = 1;
  private lastClaim = 0;

  constructor(
    private readonly context: PoolWorker,
    private readonly scheduler: Scheduler,
    jobsPerWorker: number,
  ) {
    const { sharedState, thread } = context;
    this.forks = new Forks(context, scheduler, this);
    this.stealer = new Stealer(sharedState, thread);
    this.sleep = new WorkerSleep(sharedState, thread, sharedState.isLocal ? 0 : undefined);
    this.admission = new Admission(sharedState, thread, jobsPerWorker);
    this.counts = sharedState.threads[thread].counts;
    this.task = scheduler.spawn<never>(this);
    this.task.hide();
  }

  wake(): void {
    if (!this.isAlone) this.task.wake();
  }

  /** Wakes it from the event loop. */
  resume(): void {
    const { listener, sharedState } = this.context;
    this.turns.budget = undefined;
    // On thread 0 a notification takes only a microtask, and so is no turn of the event loop.
    if (!sharedState.isLocal) {
      if (this.mayRunAlone() && this.runAlone()) return;
      noteTurn();
    }
    listener.check();
    this.task.wake();
  }

  private mayRunAlone(): boolean {
    return this.scheduler.live.size === 1 && this.scheduler.observers === undefined && this.starts === "any";
  }

  /**
   * For as long as each job ends in its first poll, there is nothing to take turns with. So it starts one after another
   * without the executor's ticks. Says whether it has parked or paused.
   */
  private runAlone(): boolean {
    const { context, scheduler, sleep, counts, turns } = this;
    const outer = current.pollState;
    let now = context.now();
    current.pollState = new PollState();
    this.isAlone = true;
    scheduler.spawnTimes.timeMayHavePassed();
    try {
      for (const until = now + TURN_MS; ; now = context.now()) {
        setBusy(counts, true, now);
        sleep.cancelSleep();
        context.listener.check();
        if (now >= until) turns.pause();
        if (turns.isPaused || !this.mayRunAlone()) break;
        if (this.incoming === undefined) {
          const slot = this.stealer.claim(Queues.All);
          if (slot !== NONE) this.startClaimed(slot, now);
          else if (this.park(Queues.All, now)) return true;
        } else if (!this.start(this.incoming, now) && !sleep.spinFor(context.listener.seen, 0)) break;
      }
      if (turns.isPaused) sleep.stopSearching();
      setBusy(counts, false, now);
      return turns.isPaused;
    } finally {
      current.pollState = outer;
      this.isAlone = false;
    }
  }

  poll(ctx: Context): Poll<never> {
    const { sleep, turns } = this;
    sleep.cancelSleep();
    this.context.listener.check();
    if (this.starts !== "any" || turns.isPaused) {
      sleep.stopSearching();
      if (this.starts === "forks" && !turns.isPaused && this.forks.startNewest()) this.wake();
    } else if (this.incoming !== undefined) this.waitForMessage(this.incoming, ctx);
    else if (this.dispatch(ctx)) {
      sleep.stopSearching();
      if (!turns.isPaused) this.wake();
    }
    return Pending;
  }

  /** Whether there is nothing to see to before the next fork. The one task that may be ready is its own. */
  isFree(): boolean {
    const { queue, timeline } = this.scheduler;
    const { listener, jobTable } = this.context;
    // A portable fork is a job of its own, which only a poll may start.
    if (jobTable.portables > 0 || this.incoming !== undefined) return false;
    if (queue.size > (this.isAlone ? 0 : 1) || timeline.hasDue()) return false;
    return listener.eventCount.recent === listener.seen && !this.stealer.mayBeUrgent() && this.turns.allowsFork();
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
    this.counts[Count.Load] = Infinity;
    this.wake();
  }

  /** After `close`: runs the job `code` as the worker's cleanup, and calls `onEnd` once its task has settled. */
  cleanUp(code: number, onEnd: (task: Handle<unknown>) => void): void {
    const { functions, names } = this.context.registry;
    const runtime = new JobRuntime(this.context, this.scheduler);
    const call = new JobCall(functions[code], { takeArguments: () => [] });
    this.starts = "forks";
    runtime.task = runtime.newTask(call, NORMAL, { jobName: names[code], childSettled: onEnd });
    runtime.task.wake();
  }

  /** `job` has finished, or gone back to the queue. */
  remove(job: RunningJob): void {
    if (this.runningJobs.size > 0) this.runningJobs.delete(job);
    if (job.isAdmitted && this.admission.add(-1)) this.wake();
    job.task = undefined;
  }

  /** Returns the job that waits for a message to its owner, if there is one and it is not too late for that. */
  handBack(): void {
    if (!this.incoming?.handBack()) return;
    this.incoming = undefined;
    this.wake();
  }

  private waitForMessage(job: RunningJob, ctx: Context): void {
    const { sharedState, thread, listener } = this.context;
    this.sleep.stopSearching();
    if (!this.start(job, this.context.now()) && (this.scheduler.hasWork() || !this.sleep.spinFor(listener.seen, 0))) {
      if (mustWait(sharedState.slots.state(job.slot))) return;
      if (!this.timer.hasCome(ctx, this.waitingSince + HAND_BACK_MS, ctx.now())) return;
      if (sharedState.hasJobIn(this.admission.decide(), thread) || this.forks.queue.backlog.size > 0) this.handBack();
      this.waitingSince = ctx.now();
    }
    this.wake();
  }

  /** Returns false if the worker has parked. */
  private dispatch(ctx: Context): boolean {
    const { scheduler, context } = this;
    const hasWork = scheduler.hasWork();
    const isUrgent = this.stealer.mayBeUrgent() && !this.admission.isFull;
    if (hasWork && !isUrgent && ++this.ticksDeferred < MOST_TICKS_DEFERRED) return true;
    const started = this.startNext();
    this.ticksDeferred = 0;
    if (started || hasWork) return true;
    const queues = this.admission.decide();
    const parked = this.park(queues, context.now());
    // The tick goes on, and a timer may yet wake a task.
    setBusy(this.counts, true, context.now());
    if (parked && queues === Queues.AllButAny) this.timer.hasCome(ctx, ctx.now() + DEFER_MS, ctx.now());
    if (parked) return false;
    this.sleep.cancelSleep();
    this.startNext();
    return true;
  }

  /** It has found no job in `queues`. Says whether there still is none. */
  private park(queues: Queues, now: number): boolean {
    this.counts[Count.Looks]++;
    setBusy(this.counts, false, now);
    return this.sleep.prepareToSleep(queues, this.scheduler.live.size > 1, this.context.listener.seen);
  }

  /** Says whether there was a job. */
  private startNext(): boolean {
    const { stealer, admission, forks, context } = this;
    let slot = stealer.mayBeUrgent() && admission.decide() === Queues.All ? stealer.claimUrgent() : NONE;
    if (slot === NONE && this.shouldAdmitJob()) slot = stealer.claim(admission.decide());
    if (slot === NONE && forks.queue.slotsInUse + forks.queue.backlog.size > 0) {
      this.sleep.stopSearching();
      if (forks.startNewest()) return true;
    }
    if (slot === NONE) slot = stealer.claim(admission.decide());
    if (slot === NONE) return false;
    forks.started = 0;
    this.nextLook = 1;
    this.startClaimed(slot, context.now());
    return true;
  }

  private shouldAdmitJob(): boolean {
    const { started } = this.forks;
    // Behind a job that is always ready, such as a loop, forks start so seldom that counting them would take too long.
    if (started < this.nextLook && this.ticksDeferred < MOST_TICKS_DEFERRED) return false;
    const [now, isFirstLook] = [this.context.now(), this.nextLook === 1];
    if (started > 0) this.nextLook = started + FORKS_PER_CLOCK_READ;
    if (!isFirstLook && now - this.lastClaim < ADMIT_INTERVAL_MS * this.runningJobs.size) return false;
    this.lastClaim = now;
    return !isFirstLook;
  }

  /** Starts the job in `slot`, or else makes it `incoming`. */
  startClaimed(slot: number, now: number): void {
    this.sleep.stopSearching();
    this.start(new RunningJob(this.context, this.scheduler, slot), now);
  }

  /** Says whether it could. If not, the job is `incoming`. */
  private start(job: RunningJob, now: number): boolean {
    const { aborted } = job;
    if (!aborted && !job.prepare()) {
      if (this.incoming === undefined) this.waitingSince = this.scheduler.timeline.now();
      this.incoming = job;
      return false;
    }
    if (this.incoming !== undefined) this.timer.cancel();
    this.incoming = undefined;
    if (aborted) {
      job.finish(Ending.Cancelled, undefined);
      return true;
    }
    const { counts, context } = this;
    const { registry, thread, sharedState } = context;
    if (job.owner === 0) {
      job.isAdmitted = true;
      this.admission.add(1);
      counts[Count.Looks]++;
    }
    if (job.owner === 0 && job.lastRunner === 0) {
      counts[Count.Admitted]++;
      counts[Count.QueuedMs] += msSince(sharedState.slots.get(job.slot, Field.SpawnedAt), now);
    }
    if (job.lastRunner !== thread) counts[job.lastRunner === 0 ? Count.Jobs : Count.Steals]++;
    context.jobTable.recorder?.note(job.stolen ? EventKind.Steal : EventKind.Claim, job.jobKey, job.jobName);
    const spec = registry.specs[job.code];
    if (spec === undefined && this.scheduler.observers === undefined) {
      counts[Count.Polls]++;
      if (job.asyncContext === undefined) job.callLazily();
      else job.asyncContext.runInAsyncScope(job.callLazily, job);
      if (job.task !== undefined && job.call?.isAsync) this.turns.pause();
    } else {
      const call = spec?.run(job) ?? new JobCall(registry.functions[job.code], job);
      job.task = job.newTask(call, job.level, job);
      this.run(job.task, call);
    }
    if (job.task !== undefined) this.runningJobs.add(job);
    return true;
  }

  /**
   * The first poll comes at once, so that a job which this worker has claimed is one that it has started. `context` is the
   * async context that the caller is in, if that is a job's.
   */
  run(task: Task, call: Pollable<unknown>, context?: AsyncContext): void {
    const { asyncContext } = task;
    this.counts[Count.Polls]++;
    if (asyncContext === undefined || (context !== undefined && context === asyncContext)) task.run(current.pollState);
    else asyncContext.runInAsyncScope(task.run, task, current.pollState);
    // An async job looks idle at its first await. Without this turn, one worker would claim them all.
    if (!task.settled && call instanceof JobCall && call.isAsync) this.turns.pause();
  }

  [waitsOn](): string {
    return "a job";
  }
}
