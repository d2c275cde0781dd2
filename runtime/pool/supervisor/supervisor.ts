import { host } from "#host";
import { threads } from "#threads";
import type { EventCountListener } from "../../../src/shared/wake/listener.js";
import { Ending } from "../../../src/task/handle.js";
import { show } from "../../../src/util/checks.js";
import { performance } from "../../host/real-clock.js";
import type { WorkerLike } from "../../host/worker.js";
import { crashError, type WorkerCrashedError } from "../errors.js";
import type { Settings } from "../options.js";
import { Count } from "../shared/metrics.js";
import { SlotStatus, statusOf, threadOf } from "../shared/slots.js";
import type { Job } from "../submit/job.js";
import type { MainThread } from "../submit/main-thread.js";
import { clearInterval, clearTimeout, setInterval, setTimeout } from "../timers.js";
import type { Messages } from "../transport/ports.js";
import type { WorkerInit } from "../worker/worker.js";
import { OutputHold } from "./output-hold.js";
import { type Scalable, Scaler } from "./scaler.js";
import { Watchdog } from "./watchdog.js";
import type { Workers } from "./workers.js";

/** After this many workers in a row have died young without running a job, their place stays empty. */
const MOST_FAILED_STARTS = 3;
const YOUNG_MS = 10_000;
/** How long a worker that is asked to quit may take, unless it says that it is still writing. */
const QUIT_MS = 1000;

/** What a supervisor is told, and whom it tells. */
export interface SupervisorOptions extends Omit<Settings, "onError"> {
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
  /** Limits the time that it takes to start, and later to retire. */
  timer: ReturnType<typeof setTimeout> | undefined;
  ready: boolean;
  /** It has been asked to quit and has not refused, has agreed or is sure to, or has finished its cleanup too. */
  quit?: "asked" | "cleaning" | "done";
  /** Why it is being terminated. */
  killReason?: unknown;
}

/** Starts a pool's workers, reaps and replaces those that die, and stops them at the end. */
export class Supervisor implements Workers, Scalable {
  readonly listener: EventCountListener;
  deaths = 0;
  /** By thread. */
  private readonly records: (WorkerRecord | undefined)[] = [];
  /** By thread, the latest to have been there. */
  private readonly latest: WorkerRecord[] = [];
  /** For each worker that has not exited, its exit. */
  private readonly exits = new Map<WorkerRecord, Promise<void>>();
  /** Why no worker will be at a thread again. At 0: why there is none at all. */
  private readonly losses = new Map<number, WorkerCrashedError>();
  private readonly watchdog: Watchdog | undefined;
  private readonly scaler: Scaler | undefined;
  private names: string[] | undefined = undefined;
  private cleanup: number | undefined = undefined;
  private starting: { resolve(): void; reject(cause: unknown): void } | undefined = undefined;
  private terminated = false;
  private stopping: Promise<void> | undefined = undefined;

  constructor(
    private readonly context: MainThread,
    private readonly options: SupervisorOptions,
  ) {
    const { killAfterMs, minWorkers, idleTimeoutMs, workers } = options;
    this.listener = context.listener;
    if (killAfterMs < Infinity)
      this.watchdog = new Watchdog(context, killAfterMs, (thread, cause) => this.kill(thread, cause));
    if (minWorkers < workers && idleTimeoutMs < Infinity)
      this.scaler = new Scaler(context, this, minWorkers, idleTimeoutMs);
    context.ports.on("closing", ({ accepted }, thread) => this.onClosing(thread, accepted));
    context.ports.on("ready", (_, thread) => this.onReady(thread));
    context.ports.on("quitting", (_, thread) => {
      this.latest[thread].quit = "done";
      this.dismiss(thread);
    });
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
      this.onDeath(thread, context.codec.openError(packet));
    });
  }

  /** Starts every worker. Rejects with the cause if one of them dies first. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.starting = { resolve, reject };
      for (let thread = 1; thread < this.context.sharedState.threads.length; thread++) this.spawn(thread, 0);
    });
  }

  get threadCount(): number {
    return this.exits.size;
  }

  stateAt(thread: number): "starting" | "ready" | "gone" {
    const record = this.stopping === undefined ? this.records[thread] : undefined;
    if (record === undefined || record.quit !== undefined) return "gone";
    return record.ready ? "ready" : "starting";
  }

  lossAt(thread: number): WorkerCrashedError | undefined {
    return this.losses.size === 0 ? undefined : (this.losses.get(0) ?? this.losses.get(thread));
  }

  /** Workers are ready once they know the names of the jobs. */
  announce(_exportSets: object[], cleanup: number | undefined): void {
    this.names = this.context.registry.names;
    this.cleanup = cleanup;
    this.context.ports.sendToWorkers("names", { names: this.names });
  }

  onSubmit(thread: number): void {
    this.watchdog?.start();
    this.scaler?.onSubmit(thread);
  }

  retire(thread: number): void {
    this.askToQuit(thread, true);
  }

  restart(thread: number): void {
    this.replace(thread, 0, undefined);
  }

  stop(gently: boolean): Promise<void> {
    this.watchdog?.stop();
    this.scaler?.stop();
    if (gently) for (const thread of this.records.keys()) this.askToQuit(thread, false);
    else this.terminate();
    this.stopping ??= this.awaitExits();
    return this.stopping;
  }

  private askToQuit(thread: number, ifIdle: boolean): void {
    const record = this.records[thread];
    if (record === undefined) return;
    // A worker that is loading may be unable to answer, and its start has a time limit already.
    record.quit ??= record.ready ? "asked" : "cleaning";
    this.context.ports.send(thread, "quit", { cleanup: this.cleanup, ifIdle });
  }

  private onClosing(thread: number, accepted: boolean): void {
    const record = this.records[thread];
    if (record === undefined) return;
    if (accepted) record.quit = "cleaning";
    else if (this.stopping === undefined) record.quit = undefined;
    if (!accepted || this.stopping !== undefined) return;
    const ms = this.options.startTimeoutMs;
    const giveUp = (): void =>
      this.kill(thread, new Error(`It did not retire within ${ms} ms (startTimeoutMs). Does its cleanup hang?`));
    // It also keeps the process alive for the cleanup.
    record.timer = setTimeout(giveUp, ms);
  }

  private kill(thread: number, cause: Error): void {
    const record = this.records[thread];
    if (record === undefined) return;
    record.killReason ??= cause;
    threads.terminate(record.worker);
  }

  private terminate(): void {
    this.terminated = true;
    for (const { worker } of this.exits.keys()) threads.terminate(worker);
  }

  private dismiss(thread: number): void {
    const record = this.records[thread];
    if (record !== undefined) threads.dismiss(record.worker);
  }

  private async awaitExits(): Promise<void> {
    for (const record of this.records) if (record?.ready) clearTimeout(record.timer);
    // It also keeps the process alive for the exits, which the workers do not.
    const timer = setInterval(() => {
      this.context.ports.drain();
      for (const { worker, output, quit } of this.exits.keys()) {
        const isCleaning = this.cleanup !== undefined && quit === "cleaning";
        if (!output.isHeld && !isCleaning) threads.terminate(worker);
      }
    }, QUIT_MS);
    await Promise.all(this.exits.values());
    clearInterval(timer);
    for (let thread = 1; thread < this.records.length; thread++) this.context.ports.disconnect(thread);
    // A worker that the user has made keeps the async context of `Pool.start`.
    this.records.length = this.latest.length = 0;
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
      timer: this.timeStart(thread, incarnation),
      ready: false,
    };
    const peers = this.connect(thread);
    this.records[thread] = record;
    this.latest[thread] = record;
    const { module, debug, jobsPerWorker, workerData } = this.options;
    // The least of a few readings, as the thread may stop between the two clocks.
    const timeOrigin = Math.min(...[0, 1, 2].map(() => -performance.now() + threads.now()));
    const settings = {
      module,
      debug,
      jobsPerWorker,
      workerData,
      byName: this.options.byName && this.names === undefined,
    };
    const init: WorkerInit = { memory: sharedState.memory, thread, incarnation, peers, timeOrigin, ...settings };
    const exit = new Promise<void>((resolve) => {
      const transfer = peers.map(({ port }) => port);
      threads.adopt(worker, init, transfer, (cause) => {
        this.exits.delete(record);
        record.output.release();
        clearTimeout(record.timer);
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

  private timeStart(thread: number, incarnation: number): WorkerRecord["timer"] {
    const ms = this.options.startTimeoutMs;
    const timer = setTimeout(() => {
      // This thread may have been too busy to hear that the worker is ready.
      this.context.ports.drain();
      const record = this.records[thread];
      if (record === undefined || record.timer !== timer || record.ready) return;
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
    return this.context.sharedState.threads[thread].counts[Count.Jobs];
  }

  private onReady(thread: number): void {
    const record = this.records[thread];
    if (record === undefined) return;
    record.ready = true;
    clearTimeout(record.timer);
    if (this.starting !== undefined && !this.records.every((other) => other?.ready)) return;
    this.starting?.resolve();
    this.starting = undefined;
    if (this.stopping === undefined) this.scaler?.onReady(thread);
  }

  private onDeath(thread: number, cause: unknown): void {
    const { ports, jobTable } = this.context;
    const record = this.records[thread];
    if (record === undefined) return;
    if (this.stopping !== undefined) {
      const cutShort = this.cleanup !== undefined && record.quit !== "done" && !this.terminated;
      if (cutShort) this.options.onError(crashError(thread, "before its cleanup had ended", cause));
      record.quit = "done";
      return;
    }
    this.records[thread] = undefined;
    clearTimeout(record.timer);
    if (!record.ready) threads.terminate(record.worker);
    if (this.starting !== undefined) {
      this.starting.reject(cause);
      return;
    }
    ports.disconnect(thread);
    jobTable.causesOfDeath[thread] = cause;
    ports.sendToWorkers("died", { thread, packet: this.context.codec.packError(cause) });
    const crashed = this.context.reap(thread);
    if (record.quit !== "done") this.deaths++;
    // It was meant to go. A replacement would be idle too, and would die in the same cleanup.
    if (record.quit === "done" || record.quit === "cleaning") {
      this.scaler?.onRetired(thread);
      if (record.quit === "cleaning") this.options.onError(crashError(thread, "before its cleanup had ended", cause));
      return;
    }
    const diedYoung = performance.now() - record.born < YOUNG_MS && this.jobsRunAt(thread) === record.jobsBefore;
    this.replace(thread, !record.ready || diedYoung ? record.failedStarts + 1 : 0, cause);
    if (crashed === 0 && record.ready) this.options.onError(crashError(thread, "between jobs", cause));
  }

  private replace(thread: number, failedStarts: number, cause: unknown): void {
    try {
      if (failedStarts >= MOST_FAILED_STARTS) throw cause;
      // Any request's spawn or tick may have noticed the death.
      host.withoutAsyncContext(() => this.spawn(thread, failedStarts));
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
