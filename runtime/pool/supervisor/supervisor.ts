import { clearInterval, clearTimeout, performance, setInterval, setTimeout } from "#host";
import { threads } from "#threads";
import { Ending } from "../../../src/task/handle.js";
import { show } from "../../../src/util/checks.js";
import type { WorkerLike } from "../../host/worker.js";
import { crashError, type WorkerCrashedError } from "../errors.js";
import { SlotStatus, statusOf, threadOf } from "../shared/slots.js";
import type { Job } from "../submit/job.js";
import type { ThreadContext } from "../thread-context.js";
import type { Messages } from "../transport/ports.js";
import { openError, packError } from "../transport/values.js";
import type { WorkerInit } from "../worker/worker.js";
import { OutputHold } from "./output-hold.js";

/** After this many workers in a row have died young without running a job, their place stays empty. */
const MOST_FAILED_STARTS = 3;
const YOUNG_MS = 10_000;
/** How long a worker that is asked to quit may take, unless it says that it is still writing. */
const QUIT_MS = 1000;

/** What a supervisor is told, and whom it tells. */
export interface SupervisorOptions {
  module: string | undefined;
  debug: WorkerInit["debug"];
  startTimeoutMs: number;
  createWorker(): WorkerLike;
  /** A worker has been started at `thread`, and can be sent messages. */
  onSpawn(thread: number): void;
  /** A worker has died and no job has failed to say so, or it could not be replaced. */
  onError(error: WorkerCrashedError): void;
}

interface WorkerRecord {
  readonly worker: WorkerLike;
  readonly output: OutputHold;
  readonly born: number;
  readonly jobsBefore: number;
  readonly failedStarts: number;
  readonly startTimer: ReturnType<typeof setTimeout> | undefined;
  ready: boolean;
  /** Why it is being terminated. */
  killReason?: unknown;
}

/** Starts a pool's workers, reaps and replaces those that die, and stops them at the end. */
export class Supervisor {
  /** By thread. */
  private readonly records: (WorkerRecord | undefined)[] = [];
  /** By thread, the latest to have been there. */
  private readonly latest: WorkerRecord[] = [];
  /** For each worker that has not exited, its exit. */
  private readonly exits = new Map<WorkerRecord, Promise<void>>();
  /** Why no worker will be at a thread again. At 0: why there is none at all. */
  private readonly losses = new Map<number, WorkerCrashedError>();
  private names: string[] | undefined = undefined;
  private starting: { resolve(): void; reject(cause: unknown): void } | undefined = undefined;
  private stopping: Promise<void> | undefined = undefined;

  constructor(
    private readonly context: ThreadContext,
    private readonly options: SupervisorOptions,
  ) {
    context.ports.on("ready", (_, thread) => this.onReady(thread));
    context.ports.on("quitting", (_, thread) => this.dismiss(thread));
    context.ports.on("printed", (printed, thread) => {
      threads.print(this.latest[thread].worker, printed, () => context.ports.send(thread, "confirmed", {}));
    });
    context.ports.on("writing", ({ pending }, thread) => {
      const record = this.latest[thread];
      if (pending && this.exits.has(record)) record.output.renew();
      else record.output.release();
    });
    context.ports.on("dying", ({ packet }, thread) => {
      this.dismiss(thread);
      this.onDeath(thread, openError(packet));
    });
  }

  /** Starts every worker. Rejects with the cause if one of them dies first. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.starting = { resolve, reject };
      for (let thread = 1; thread < this.context.sharedState.threads.length; thread++) this.spawn(thread, 0);
    });
  }

  /** Whether there is a worker at `thread` that is meant to go on, and whether it has loaded the jobs. */
  stateAt(thread: number): "starting" | "ready" | "gone" {
    const record = this.stopping === undefined ? this.records[thread] : undefined;
    if (record === undefined) return "gone";
    return record.ready ? "ready" : "starting";
  }

  /** Why a job for `thread`, or with 0 for any, could never start. */
  lossAt(thread: number): WorkerCrashedError | undefined {
    return this.losses.size === 0 ? undefined : (this.losses.get(0) ?? this.losses.get(thread));
  }

  /** Workers are ready once they know the names of the jobs. */
  announce(names: string[]): void {
    this.names = names;
    this.context.ports.sendToWorkers("names", { names });
  }

  /** Ends every worker: at once, or if `gently` after asking it to quit. A later call can only hasten that. */
  stop(gently: boolean): Promise<void> {
    if (gently) this.context.ports.sendToWorkers("quit", {});
    else this.terminate();
    this.stopping ??= this.awaitExits();
    return this.stopping;
  }

  private terminate(): void {
    for (const { worker } of this.exits.keys()) threads.terminate(worker);
  }

  private dismiss(thread: number): void {
    const record = this.records[thread];
    if (record !== undefined) threads.dismiss(record.worker);
  }

  private async awaitExits(): Promise<void> {
    for (const record of this.records) clearTimeout(record?.startTimer);
    // It also keeps the process alive for the exits, which the workers do not.
    const timer = setInterval(() => {
      this.context.ports.drain();
      for (const { worker, output } of this.exits.keys()) if (!output.isHeld) threads.terminate(worker);
    }, QUIT_MS);
    await Promise.all(this.exits.values());
    clearInterval(timer);
    for (let thread = 1; thread < this.records.length; thread++) this.context.ports.disconnect(thread);
  }

  private spawn(thread: number, failedStarts: number): void {
    const { sharedState, ports, bufferRegistry } = this.context;
    const worker = this.options.createWorker();
    if (typeof worker?.postMessage !== "function" || typeof worker.terminate !== "function") {
      throw new TypeError(`createWorker must return a new Worker, at once, not ${show(worker)}.`);
    }
    const incarnation = sharedState.threads[thread].incarnation.value;
    const record: WorkerRecord = {
      worker,
      failedStarts,
      output: new OutputHold(() => this.context.pending > 0),
      born: performance.now(),
      jobsBefore: this.jobsRunAt(thread),
      startTimer: this.timeStart(thread, incarnation),
      ready: false,
    };
    const peers = this.connect(thread);
    this.records[thread] = record;
    this.latest[thread] = record;
    const { module, debug } = this.options;
    const { timeOrigin } = performance;
    const init: WorkerInit = { memory: sharedState.memory, thread, incarnation, peers, module, timeOrigin, debug };
    const exit = new Promise<void>((resolve) => {
      const transfer = peers.map(({ port }) => port);
      threads.adopt(worker, init, transfer, (cause) => {
        this.exits.delete(record);
        record.output.release();
        resolve();
        // Its last message knows the cause best.
        ports.drain();
        if (this.records[thread] === record) this.onDeath(thread, record.killReason ?? cause);
      });
    });
    this.exits.set(record, exit);
    bufferRegistry.sendAllTo(thread);
    this.options.onSpawn(thread);
    if (this.names !== undefined) ports.send(thread, "names", { names: this.names });
  }

  /** Gives every other thread a port to `thread`, and returns the other ends. */
  private connect(thread: number): Messages["peer"][] {
    const { sharedState, ports } = this.context;
    const incarnation = sharedState.threads[thread].incarnation.value;
    return sharedState.threads.flatMap((threadState, other) => {
      if (other !== 0 && this.records[other] === undefined) return [];
      const { port1, port2 } = new MessageChannel();
      if (other === 0) ports.connect(thread, incarnation, port1);
      else ports.send(other, "peer", { thread, incarnation, port: port1 }, [port1]);
      return { thread: other, incarnation: threadState.incarnation.value, port: port2 };
    });
  }

  private timeStart(thread: number, incarnation: number): WorkerRecord["startTimer"] {
    const ms = this.options.startTimeoutMs;
    const timer = setTimeout(() => {
      // This thread may have been too busy to hear that the worker is ready.
      this.context.ports.drain();
      const record = this.records[thread];
      if (record === undefined || record.startTimer !== timer || record.ready) return;
      if (!this.context.sharedState.decideStart(thread, incarnation)) return;
      record.killReason = new Error(
        `The jobs did not load within ${ms} ms (startTimeoutMs). Does their module hang, or the worker not call serve(jobs)?`,
      );
      this.starting?.reject(record.killReason);
      threads.terminate(record.worker);
    }, ms);
    if (this.starting === undefined) timer.unref?.();
    return timer;
  }

  private jobsRunAt(thread: number): number {
    return this.context.sharedState.threads[thread].metrics.read(0).jobs;
  }

  private onReady(thread: number): void {
    const record = this.records[thread];
    if (record === undefined) return;
    record.ready = true;
    clearTimeout(record.startTimer);
    if (!this.records.every((other) => other?.ready)) return;
    this.starting?.resolve();
    this.starting = undefined;
  }

  private onDeath(thread: number, cause: unknown): void {
    const { sharedState, ports, jobTable } = this.context;
    const record = this.records[thread];
    if (record === undefined || this.stopping !== undefined) return;
    this.records[thread] = undefined;
    clearTimeout(record.startTimer);
    if (!record.ready) threads.terminate(record.worker);
    if (this.starting !== undefined) {
      this.starting.reject(cause);
      return;
    }
    ports.disconnect(thread);
    jobTable.causesOfDeath[thread] = cause;
    ports.sendToWorkers("died", { thread, packet: packError(cause) });
    sharedState.threads[thread].metrics.setBusy(false, performance.now());
    const crashed = sharedState.reap(thread);
    const diedYoung = performance.now() - record.born < YOUNG_MS && this.jobsRunAt(thread) === record.jobsBefore;
    this.replace(thread, !record.ready || diedYoung ? record.failedStarts + 1 : 0, cause);
    if (crashed === 0 && record.ready) this.options.onError(crashError(thread, "between jobs", cause));
  }

  private replace(thread: number, failedStarts: number, cause: unknown): void {
    try {
      if (failedStarts >= MOST_FAILED_STARTS) throw cause;
      this.spawn(thread, failedStarts);
    } catch (error) {
      this.giveUp(thread, crashError(thread, "and could not be replaced", error));
    }
  }

  /** Leaves the place at `thread` empty, and fails the jobs that no other worker can start. */
  private giveUp(thread: number, error: WorkerCrashedError): void {
    const { jobTable, sharedState } = this.context;
    this.losses.set(thread, error);
    const allGone = this.losses.size === sharedState.memory.workers;
    if (allGone) this.losses.set(0, error);
    jobTable.collect();
    for (const job of jobTable.jobs()) {
      if (!allGone && !this.waitsFor(thread, job)) continue;
      // Nobody will read its hint, which is what brings a slot back.
      if (job.slot >= 0) jobTable.takeBack(job.slot);
      job.finish(Ending.Failed, error);
    }
    this.options.onError(error);
  }

  /** Whether only `thread` can start `job`. The slot knows, as a job that has been requeued is bound no longer. */
  private waitsFor(thread: number, job: Job<unknown>): boolean {
    if (job.slot < 0) return job.thread === thread;
    const state = this.context.sharedState.slots.state(job.slot);
    return statusOf(state) === SlotStatus.Queued && threadOf(state) === thread;
  }
}
