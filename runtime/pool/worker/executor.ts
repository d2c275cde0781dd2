import { current } from "../../../src/future/current.js";
import { waitsOn } from "../../../src/future/describe.js";
import { type Context, Pending, type Poll, type Pollable } from "../../../src/future/poll.js";
import type { AsyncContext } from "../../../src/task/async-context.js";
import type { Handle, Owner } from "../../../src/task/handle.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Task } from "../../../src/task/task.js";
import { Deadline } from "../../../src/time/deadline.js";
import type { DebugOptions } from "../../diagnostics/debug/diagnostic.js";
import { attachDebugger } from "../../diagnostics/debug/switch.js";
import { Budget } from "../../executor/budget.js";
import { TURN_MS } from "../../executor/driver/cross-thread.js";
import { EventLoopDriver, noteTurn } from "../../executor/driver/event-loop.js";
import { Scheduler } from "../../executor/scheduler.js";
import { keepShapes, keepYieldShape } from "../../executor/shapes.js";
import { systemClock } from "../../executor/system-clock.js";
import { Count, setBusy } from "../shared/metrics.js";
import { Queues } from "../shared/queues.js";
import { mustWait } from "../shared/slots.js";
import type { Dispatcher } from "./dispatcher.js";
import { Forks } from "./forks.js";
import { JobCall } from "./job-call.js";
import { JobRuntime } from "./job-runtime.js";
import type { RunningJob } from "./running-job.js";
import { NONE } from "./stealer.js";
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
 * An ordinary executor for the tasks of a worker's jobs, and the future that feeds it. Each poll starts at most one job: the
 * worker's newest fork, or else one from another thread. When there is none it parks, and the executor goes on serving
 * timers and promises.
 */
export class WorkerExecutor implements Pollable<never> {
  readonly scheduler: Scheduler;
  readonly forks: Forks;
  /** It polls this future whenever there are other tasks too. */
  readonly task: Task<never>;
  /** What is left for the forks that run inside their parent's poll, until the event loop has had a turn. */
  budget: Budget | undefined = undefined;
  private readonly dispatcher: Dispatcher;
  private readonly timer = new Deadline();
  /** The job whose message it waits for, and when it began to, or last saw that no other job was queued. */
  private awaited: RunningJob | undefined = undefined;
  private waitingSince = 0;
  private ticksDeferred = 0;
  /** At how many forks it next looks at the clock. */
  private nextLook = 1;
  private lastClaim = 0;
  private pollsCounted = 0;

  constructor(
    private readonly context: PoolWorker,
    debug: Required<DebugOptions> | undefined,
  ) {
    // On thread 0, jobs follow a test's fake timers as other tasks do.
    const clock = context.sharedState.isLocal ? systemClock : context;
    this.scheduler = new Scheduler(clock, (error, task) => context.forward(error, (task as Task).label));
    this.dispatcher = context.dispatcher;
    this.forks = new Forks(context, this);
    this.task = this.scheduler.spawn<never>(this);
    this.task.hide();
    attachDebugger(this.scheduler, debug);
    keepShapes();
    keepYieldShape();
  }

  /** Has the event loop run its tasks. */
  drive(): void {
    const measure = (busy: boolean): void => {
      this.measure(busy);
      this.context.onBusy(busy);
    };
    // A worker that waits for jobs is in no deadlock, even if nothing else keeps the event loop running.
    new EventLoopDriver(this.scheduler, measure, false).start();
  }

  /** Counts its time and its polls. */
  measure(busy: boolean): void {
    const { counts } = this.dispatcher;
    const polls = this.scheduler.counters.polls - this.task.polls;
    setBusy(counts, busy, this.context.now());
    counts[Count.Polls] += polls - this.pollsCounted;
    this.pollsCounted = polls;
  }

  /** Whether it has no task but its own, no observer, and no fork in a slot, as an aborted one may be. */
  get isIdle(): boolean {
    return (
      this.scheduler.live.size === 1 && this.scheduler.observers === undefined && this.forks.queue.slotsInUse === 0
    );
  }

  /** Takes over from the dispatcher, which the event loop has called. */
  resume(): void {
    // On thread 0 a notification takes only a microtask, and so is no turn of the event loop.
    if (!this.context.sharedState.isLocal) noteTurn();
    this.context.listener.check();
    this.task.wake();
  }

  poll(ctx: Context): Poll<never> {
    const { dispatcher } = this;
    const { sleep, turns } = dispatcher;
    sleep.cancelSleep();
    this.context.listener.check();
    if (dispatcher.starts !== "any" || turns.isPaused) {
      sleep.stopSearching();
      if (dispatcher.starts === "forks" && !turns.isPaused && this.forks.startNewest()) this.task.wake();
    } else if (dispatcher.incoming !== undefined) this.waitForMessage(dispatcher.incoming, ctx);
    else if (this.dispatch(ctx)) {
      sleep.stopSearching();
      if (!turns.isPaused) this.task.wake();
    }
    return Pending;
  }

  /** Whether there is nothing to see to before the next fork. The one task that may be ready is its own. */
  isFree(): boolean {
    const { queue, timeline } = this.scheduler;
    const { listener, jobTable } = this.context;
    const { incoming, stealer, turns } = this.dispatcher;
    // A portable fork is a job of its own, which only a poll may start.
    if (jobTable.portables > 0 || incoming !== undefined) return false;
    if (queue.size > (this.task.queued ? 1 : 0) || timeline.hasDue()) return false;
    if (listener.eventCount.recent !== listener.seen || stealer.mayBeUrgent() || turns.isPaused) return false;
    this.budget ??= new Budget(TURN_MS, Infinity, FORKS_PER_CLOCK_READ);
    if (this.budget.allows()) this.budget.left--;
    else turns.pause();
    return !turns.isPaused;
  }

  private waitForMessage(job: RunningJob, ctx: Context): void {
    const { sharedState, thread, listener, dispatcher } = this.context;
    dispatcher.sleep.stopSearching();
    if (this.awaited !== job) this.waitingSince = ctx.now();
    this.awaited = job;
    if (dispatcher.start(job, this.context.now())) {
      this.awaited = undefined;
      this.timer.cancel();
    } else if (this.scheduler.hasWork() || !dispatcher.sleep.spinFor(listener.seen, 0)) {
      if (mustWait(sharedState.slots.state(job.slot))) return;
      if (!this.timer.hasCome(ctx, this.waitingSince + HAND_BACK_MS, ctx.now())) return;
      if (sharedState.hasJobIn(dispatcher.admission.decide(), thread) || this.forks.queue.backlog.size > 0)
        dispatcher.handBack();
      this.waitingSince = ctx.now();
    }
    this.task.wake();
  }

  /** Returns false if the worker has parked. */
  private dispatch(ctx: Context): boolean {
    const { scheduler, context, dispatcher } = this;
    const hasWork = scheduler.hasWork();
    const isUrgent = dispatcher.stealer.mayBeUrgent() && !dispatcher.admission.isFull;
    if (hasWork && !isUrgent && ++this.ticksDeferred < MOST_TICKS_DEFERRED) return true;
    const started = this.startNext();
    this.ticksDeferred = 0;
    if (started || hasWork) return true;
    const queues = dispatcher.admission.decide();
    const parked = dispatcher.park(queues, scheduler.live.size > 1, context.now());
    // The tick goes on, and a timer may yet wake a task.
    setBusy(dispatcher.counts, true, context.now());
    if (parked && queues === Queues.AllButAny) this.timer.hasCome(ctx, ctx.now() + DEFER_MS, ctx.now());
    if (parked) return false;
    dispatcher.sleep.cancelSleep();
    this.startNext();
    return true;
  }

  /** Says whether there was a job. */
  private startNext(): boolean {
    const { forks, context, dispatcher } = this;
    const { stealer, admission } = dispatcher;
    let slot = stealer.mayBeUrgent() && admission.decide() === Queues.All ? stealer.claimUrgent() : NONE;
    if (slot === NONE && this.shouldAdmitJob()) slot = stealer.claim(admission.decide());
    if (slot === NONE && forks.queue.slotsInUse + forks.queue.backlog.size > 0) {
      dispatcher.sleep.stopSearching();
      if (forks.startNewest()) return true;
    }
    if (slot === NONE) slot = stealer.claim(admission.decide());
    if (slot === NONE) return false;
    forks.started = 0;
    this.nextLook = 1;
    dispatcher.startClaimed(slot, context.now());
    return true;
  }

  private shouldAdmitJob(): boolean {
    const { started } = this.forks;
    // Behind a job that is always ready, such as a loop, forks start so seldom that counting them would take too long.
    if (started < this.nextLook && this.ticksDeferred < MOST_TICKS_DEFERRED) return false;
    const [now, isFirstLook] = [this.context.now(), this.nextLook === 1];
    if (started > 0) this.nextLook = started + FORKS_PER_CLOCK_READ;
    if (!isFirstLook && now - this.lastClaim < ADMIT_INTERVAL_MS * this.dispatcher.runningJobs.size) return false;
    this.lastClaim = now;
    return !isFirstLook;
  }

  /** Runs the job `code` as the worker's cleanup, and calls `onEnd` once its task has settled. */
  cleanUp(code: number, onEnd: (task: Handle<unknown>) => void): void {
    const { functions, names } = this.context.registry;
    const call = new JobCall(functions[code], { takeArguments: () => [] });
    this.dispatcher.starts = "forks";
    this.taskOf(new JobRuntime(this.context), call, NORMAL, { jobName: names[code], childSettled: onEnd }).wake();
  }

  /** Makes the task of a job that this worker has claimed. It is not queued. */
  taskFor(job: RunningJob): Task {
    const { specs, functions } = this.context.registry;
    const portable = specs[job.code]?.run(job);
    if (portable === undefined) job.call = new JobCall(functions[job.code], job);
    return this.taskOf(job, portable ?? (job.call as JobCall), job.level, job);
  }

  private taskOf(runtime: JobRuntime, call: Pollable<unknown>, level: number, job: Owner): Task {
    runtime.scheduler = this.scheduler;
    runtime.timeline = this.scheduler.timeline;
    runtime.task = this.newTask(runtime, call, level, job);
    return runtime.task;
  }

  /** The same for a job or a fork whose `runtime` is ready. */
  newTask(runtime: JobRuntime, call: Pollable<unknown>, level: number, job: Owner): Task {
    const task = new Task(runtime, call).start(
      level === NORMAL ? undefined : { priority: PRIORITIES[level] },
      false,
      job,
    );
    task.asyncContext = runtime.asyncContext;
    return task;
  }

  /** Makes a task's first poll. `context` is the async context that the caller is in, if that is a job's. */
  run(task: Task, context?: AsyncContext): void {
    const { asyncContext } = task;
    if (asyncContext === undefined || (context !== undefined && context === asyncContext)) task.run(current.pollState);
    else asyncContext.runInAsyncScope(task.run, task, current.pollState);
  }

  [waitsOn](): string {
    return "a job";
  }
}
