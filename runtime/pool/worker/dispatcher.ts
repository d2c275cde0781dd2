import { current, PollState } from "../../../src/future/current.js";
import { Ending } from "../../../src/task/handle.js";
import { EventKind } from "../../diagnostics/trace-buffer.js";
import { TURN_MS } from "../../executor/driver/cross-thread.js";
import { Count, type Counts, msSince, setBusy } from "../shared/metrics.js";
import { Queues } from "../shared/queues.js";
import { WorkerSleep } from "../shared/sleep.js";
import { Field } from "../shared/slots.js";
import { Admission } from "./admission.js";
import { RunningJob } from "./running-job.js";
import { NONE, Stealer } from "./stealer.js";
import { Turns } from "./turns.js";
import type { PoolWorker } from "./worker.js";

/**
 * Starts the jobs that a worker claims. For as long as each ends in its first poll, there is nothing to take turns with, and
 * it starts one after another. Otherwise the worker's executor decides when.
 */
export class Dispatcher {
  /** The jobs of other threads that have started here and wait for something. */
  readonly runningJobs = new Set<RunningJob>();
  /** A claimed job that waits for a message. No other is claimed meanwhile, as another worker might start it sooner. */
  incoming: RunningJob | undefined = undefined;
  /** Which jobs it starts: none before it is opened or after it is closed, and during the cleanup only its forks. */
  starts: "none" | "any" | "forks" = "none";
  readonly turns = new Turns(() => this.resume());
  readonly admission: Admission;
  readonly stealer: Stealer;
  readonly sleep: WorkerSleep;
  readonly counts: Counts;
  /** `runAlone` is on the stack. */
  private isAlone = false;

  constructor(
    private readonly context: PoolWorker,
    jobsPerWorker: number,
  ) {
    const { sharedState, thread } = context;
    this.stealer = new Stealer(sharedState, thread);
    this.sleep = new WorkerSleep(sharedState, thread, sharedState.isLocal ? 0 : undefined);
    this.admission = new Admission(sharedState, thread, jobsPerWorker);
    this.counts = sharedState.threads[thread].counts;
  }

  /** `resume` must follow. */
  open(): void {
    this.starts = "any";
    this.admission.add(0);
  }

  /** Its next look for a job withdraws from the sleepers, and passes on any wake that it was given. */
  close(): void {
    this.starts = "none";
    this.counts[Count.Load] = Infinity;
    this.wake();
  }

  wake(): void {
    if (!this.isAlone) this.context.executorIfAny?.task.wake();
  }

  /** Wakes it from the event loop. */
  resume(): void {
    const { context } = this;
    if (context.executorIfAny !== undefined) context.executorIfAny.budget = undefined;
    if (context.sharedState.isLocal || context.executorIfAny?.isIdle === false || !this.runAlone())
      context.executor.resume();
  }

  /** Says whether it has parked, paused or closed. If not, the executor has to take over. */
  private runAlone(): boolean {
    const { context, sleep, counts, turns } = this;
    const outer = current.pollState;
    let now = context.now();
    current.pollState = new PollState();
    this.isAlone = true;
    context.executorIfAny?.scheduler.spawnTimes.timeMayHavePassed();
    try {
      for (const until = now + TURN_MS; ; now = context.now()) {
        setBusy(counts, true, now);
        sleep.cancelSleep();
        context.listener.check();
        if (now >= until) turns.pause();
        if (turns.isPaused || this.starts !== "any" || context.executorIfAny?.isIdle === false) break;
        if (this.incoming === undefined) {
          const slot = this.stealer.claim(Queues.All);
          if (slot !== NONE) this.startClaimed(slot, now);
          else if (this.park(Queues.All, false, now)) return true;
        } else if (!this.start(this.incoming, now) && !sleep.spinFor(context.listener.seen, 0)) break;
      }
      setBusy(counts, false, now);
      if (!turns.isPaused && this.starts !== "none") return false;
      sleep.stopSearching();
      return true;
    } finally {
      current.pollState = outer;
      this.isAlone = false;
    }
  }

  /** It has found no job in `queues`. Says whether there still is none. */
  park(queues: Queues, hasTasks: boolean, now: number): boolean {
    this.counts[Count.Looks]++;
    setBusy(this.counts, false, now);
    return this.sleep.prepareToSleep(queues, hasTasks, this.context.listener.seen, now);
  }

  /** Starts the job in `slot`, or else makes it `incoming`. */
  startClaimed(slot: number, now: number): void {
    this.sleep.stopSearching();
    this.start(new RunningJob(this.context, slot), now);
  }

  /**
   * Says whether it could. If not, the job is `incoming`. The first poll comes at once, so that a job which this worker has
   * claimed is one that it has started.
   */
  start(job: RunningJob, now: number): boolean {
    const { context } = this;
    const { aborted } = job;
    this.incoming = aborted || job.prepare() ? undefined : job;
    if (aborted) job.finish(Ending.Cancelled, undefined);
    if (aborted || this.incoming !== undefined) return aborted;
    this.count(job, now);
    context.jobTable.recorder?.note(job.stolen ? EventKind.Steal : EventKind.Claim, job.jobKey, job.jobName);
    if (context.registry.specs[job.code] !== undefined || context.executorIfAny?.scheduler.observers !== undefined)
      context.executor.run(context.executor.taskFor(job));
    else if (job.asyncContext === undefined) job.callLazily();
    else job.asyncContext.runInAsyncScope(job.callLazily, job);
    if (job.task === undefined) return true;
    this.runningJobs.add(job);
    // An async job looks idle at its first await. Without this turn, one worker would claim them all.
    if (job.call?.isAsync) this.turns.pause();
    return true;
  }

  private count(job: RunningJob, now: number): void {
    const { counts } = this;
    const { thread, sharedState } = this.context;
    counts[Count.Polls]++;
    if (job.lastRunner !== thread) counts[job.lastRunner === 0 ? Count.Jobs : Count.Steals]++;
    if (job.owner !== 0) return;
    job.isAdmitted = true;
    this.admission.add(1);
    counts[Count.Looks]++;
    if (job.lastRunner !== 0) return;
    counts[Count.Admitted]++;
    counts[Count.QueuedMs] += msSince(sharedState.slots.get(job.slot, Field.SpawnedAt), now);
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
}
