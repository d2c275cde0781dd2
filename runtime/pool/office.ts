import { clearTimeout, host, setTimeout } from "#host";
import { threads } from "#threads";
import { inAsyncContext } from "../../src/task/async-context.js";
import { Ending } from "../../src/task/handle.js";
import { checkSpawnOptions, levelOf, NORMAL, PRIORITIES } from "../../src/task/spawn-options.js";
import { checkCount, show } from "../../src/util/checks.js";
import { listenOnEventLoop } from "../executor/driver/cross-thread.js";
import { handleError } from "../executor/scheduler.js";
import { LONGEST_TIMEOUT_MS } from "../host/host.js";
import { messageOf, PoolFullError, type WorkerCrashedError } from "./errors.js";
import { Inspector } from "./inspect/inspector.js";
import { JobRegistry } from "./job-registry.js";
import type { JobOptions, Settings } from "./options.js";
import { BUILT_IN_JOBS } from "./parallel/built-ins.js";
import { JobStreams } from "./parallel/job-stream.js";
import { SharedState } from "./shared/shared-state.js";
import { SlotStatus, statusOf, threadOf } from "./shared/slots.js";
import { Job } from "./submit/job.js";
import { SubmitQueue } from "./submit/submit-queue.js";
import { Supervisor } from "./supervisor/supervisor.js";
import { ThreadContext } from "./thread-context.js";
import { openError } from "./transport/values.js";

/** A submit queue may use half of its owner's slots. Further jobs wait in a backlog. */
const SLOTS = { mainSlots: 2 ** 16, workerSlots: 2 ** 13 };

const JOB_OPTIONS = ["name", "priority", "signal", "worker", "transfer"];

/** The inside of a `Pool`: the thread context of thread 0, which spawns jobs, runs none, and looks after the workers. */
export class Office extends ThreadContext {
  readonly streams = new JobStreams(this.ports);
  readonly inspector = new Inspector(this, (thread) => this.supervisor.stateAt(thread));
  private readonly supervisor: Supervisor;
  /** By target thread, then priority. */
  private readonly submitQueues: SubmitQueue[][];
  /** Why no worker will be at a thread again. At 0: why there is none at all. */
  private readonly lostWorkers = new Map<number, WorkerCrashedError>();
  /** That of `Pool.start`. The pool hears from its workers in the context of whichever caller came last. */
  private readonly asyncContext = host.captureAsyncContext();
  private closed = false;
  private whenIdle: (() => void)[] = [];

  constructor(private readonly settings: Settings) {
    const sharedState = SharedState.create({ workers: settings.workers, ...SLOTS });
    super(sharedState, 0, settings.debug !== undefined);
    this.submitQueues = sharedState.threads.map((_, target) =>
      PRIORITIES.map((_, level) => new SubmitQueue(sharedState, 0, level, target)),
    );
    this.supervisor = new Supervisor(this, {
      ...settings,
      createWorker: () => inAsyncContext(this.asyncContext, settings.createWorker),
      onSpawn: (thread) => this.inspector.onSpawn(thread),
      onIdleDeath: (error) => this.reportError(error, "the pool"),
      onWorkerLost: (thread, error) => this.onWorkerLost(thread, error),
    });
    this.ports.on("error", ({ packet, label }, thread) => {
      this.reportError(openError(packet), `${label} on worker ${thread - 1}`);
    });
  }

  /** Loads the jobs, here and in every worker. */
  async start(): Promise<void> {
    const { jobs, module } = this.settings;
    const load = async (): Promise<void> => {
      const exportSets = jobs === undefined ? await threads.load(module as string) : [jobs];
      this.registry = new JobRegistry([...exportSets, BUILT_IN_JOBS], module);
      this.supervisor.announce(this.registry.names);
    };
    try {
      await Promise.all([this.supervisor.start(), load()]);
    } catch (cause) {
      await this.supervisor.stop(false);
      throw new Error(`Pool.start: the jobs could not be loaded. ${messageOf(cause)}`, { cause });
    }
  }

  /** Makes a job and queues it. `who` names the caller in errors. */
  submit(who: string, code: number, args: unknown[], options?: JobOptions): Job<unknown> {
    if (this.closed) throw new Error(`${who}: this pool has been closed. Start a new one.`);
    if (this.pending >= this.settings.maxPending) {
      throw new PoolFullError(
        `${who}: ${this.pending} jobs are unfinished, which is maxPending. Wait for some of them, or raise it.`,
      );
    }
    const thread = options === undefined ? 0 : this.checkOptions(who, options);
    const job = new Job(this, this.admit(), code, options === undefined ? NORMAL : levelOf(options.priority), thread);
    job.asyncContext = host.captureAsyncContext();
    if (options !== undefined) job.configure(options.name, options.signal);
    const loss = this.lostWorkers.size === 0 ? undefined : (this.lostWorkers.get(0) ?? this.lostWorkers.get(thread));
    if (loss !== undefined) job.finish(Ending.Failed, loss);
    if (!job.settled) job.load(args, options?.transfer as Transferable[] | undefined);
    if (job.settled) return job;

    const submitQueue = this.submitQueues[thread][job.level];
    // A long loop of spawns would otherwise leave the workers idle, with every slot holding an unread result.
    if (!this.jobTable.hasRoom(submitQueue)) this.listener.check();
    if (!job.settled) this.jobTable.submit(job, submitQueue);
    if (this.pending > 0 && this.listener.list === undefined) {
      this.listener.start(this.listener.seen);
      listenOnEventLoop();
    }
    return job;
  }

  /** Returns the thread that the job is bound to. */
  checkOptions(who: string, options: JobOptions): number {
    if (typeof options !== "object" || options === null) {
      throw new TypeError(`${who} takes options first, as in ${who}({ priority }, fn, ...args), not ${show(options)}.`);
    }
    const { worker, transfer } = options;
    checkSpawnOptions(options, who, JOB_OPTIONS);
    if (transfer !== undefined && !Array.isArray(transfer)) {
      throw new TypeError(`${who}: transfer must be an array, such as [bytes.buffer], not ${show(transfer)}.`);
    }
    if (worker === undefined) return 0;
    if (checkCount(worker, `${who}: worker`, 0) < this.settings.workers) return worker + 1;
    throw new RangeError(`${who}: worker must be from 0 to ${this.settings.workers - 1}, not ${worker}.`);
  }

  /** Refuses new jobs, gives the others `timeoutMs`, and stops the workers. */
  async close(timeoutMs: number): Promise<void> {
    this.closed = true;
    const giveUp = (): unknown => this.terminate(`the pool did not close within ${timeoutMs} ms`);
    const timer = timeoutMs > LONGEST_TIMEOUT_MS ? undefined : setTimeout(giveUp, timeoutMs);
    if (this.pending > 0) await new Promise<void>((resolve) => this.whenIdle.push(resolve));
    await this.supervisor.stop(true);
    clearTimeout(timer);
    this.bufferRegistry.releaseIdle();
  }

  /** Cancels every job, and stops the workers wherever they are. */
  terminate(reason: string): Promise<void> {
    this.closed = true;
    // What has finished keeps its result, also if that came by message.
    this.listener.check();
    const stopped = this.supervisor.stop(false);
    for (const job of this.jobTable.jobs()) job.finish(Ending.Cancelled, reason);
    return stopped;
  }

  override jobSettled(job: Job<unknown>): void {
    super.jobSettled(job);
    if (this.pending > 0) return;
    this.listener.stop();
    for (const resolve of this.whenIdle.splice(0)) resolve();
  }

  private onWorkerLost(thread: number, error: WorkerCrashedError): void {
    this.lostWorkers.set(thread, error);
    const allGone = this.lostWorkers.size === this.settings.workers;
    if (allGone) this.lostWorkers.set(0, error);
    this.jobTable.collect();
    for (const job of this.jobTable.jobs()) {
      if (!allGone && !this.waitsFor(thread, job)) continue;
      // Nobody will read its hint, which is what brings a slot back.
      if (job.slot >= 0) this.jobTable.takeBack(job.slot);
      job.finish(Ending.Failed, error);
    }
    this.reportError(error, "the pool");
  }

  /** Whether only `thread` can start `job`. A portable job that it did start is free to go on elsewhere. */
  private waitsFor(thread: number, job: Job<unknown>): boolean {
    if (job.slot < 0) return job.thread === thread;
    const state = this.sharedState.slots.state(job.slot);
    return statusOf(state) === SlotStatus.Queued && threadOf(state) === thread;
  }

  protected report(job: Job<unknown>): void {
    this.reportError(job.outcome, job.label, job);
  }

  private reportError(error: unknown, where: string, job?: Job<unknown>): void {
    inAsyncContext(job?.asyncContext ?? this.asyncContext, () => handleError(this.settings.onError, error, job, where));
  }
}
