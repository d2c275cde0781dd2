import { environment } from "#host";
import { threads } from "#threads";
import type { Classes, Packet } from "../../../src/shared/codec/format.js";
import { inAsyncContext } from "../../../src/task/async-context.js";
import { Ending } from "../../../src/task/handle.js";
import type { DebugOptions } from "../../diagnostics/debug/diagnostic.js";
import { follow } from "../../executor/driver/cross-thread.js";
import { Queues } from "../shared/queues.js";
import type { SharedMemory, SharedState } from "../shared/shared-state.js";
import { generationOf, SlotStatus, statusOf } from "../shared/slots.js";
import type { Job } from "../submit/job.js";
import { ThreadContext } from "../thread-context.js";
import type { Messages } from "../transport/ports.js";
import { Dispatcher } from "./dispatcher.js";
import type { WorkerExecutor } from "./executor.js";
import type { LoadLibrary } from "./library.js";

/** A worker's first message. */
export interface WorkerInit {
  memory: SharedMemory;
  thread: number;
  /** How many workers have been at that thread before. */
  incarnation: number;
  peers: Messages["peer"][];
  /** The jobs module, unless the worker's own file supplies the jobs. */
  module: string | undefined;
  /** `threads.now()` at the time 0 of thread 0, whose clock all threads use. */
  timeOrigin: number;
  debug: Required<DebugOptions> | undefined;
  jobsPerWorker: number;
  workerData: Packet | undefined;
  /** Thread 0 does not load the jobs, and waits to be told their names. */
  byName: boolean;
}

/** What a worker needs, wherever it runs. */
export type WorkerSettings = Pick<
  WorkerInit,
  "thread" | "incarnation" | "timeOrigin" | "debug" | "jobsPerWorker" | "workerData"
>;

function classesIn(library: LoadLibrary): Classes {
  return {
    get errors() {
      return library().CLASSES.errors;
    },
    get shared() {
      return library().CLASSES.shared;
    },
  };
}

/** A worker of a pool: a `Dispatcher`, and an executor from the moment that a job needs one. */
export class PoolWorker extends ThreadContext {
  executorIfAny: WorkerExecutor | undefined = undefined;
  readonly dispatcher: Dispatcher;
  /** For each stream that a job here feeds, who takes its reader's credit. */
  readonly onCredit = new Map<number, (count: number) => void>();
  /** By slot: what has come by message of the arguments of jobs that have yet to start. */
  readonly natives = new Map<number, unknown[]>();
  /** In a thread: sends all that it has printed. */
  flushPrinted = (): void => {};
  /** Called when it has been told to quit, and its cleanup has ended. */
  onQuit = (): void => {};
  /** Called when its executor begins and ends a run of ticks. */
  onBusy = (_busy: boolean): void => {};
  private data: { value: unknown } | undefined = undefined;
  private stage: "loading" | "open" | "quitting" = "loading";
  /** It has been told to quit while it loads the module, of which its cleanup is a part. */
  private quitWhenOpen: (() => void) | undefined = undefined;
  private abortsSeen = 0;

  constructor(
    sharedState: SharedState,
    private readonly settings: WorkerSettings,
    readonly library: LoadLibrary,
  ) {
    const { thread, debug, jobsPerWorker } = settings;
    // Before the job table takes over a dead worker's slots, to which the deque may still point.
    sharedState.deques[thread - 1].reset();
    super(sharedState, thread, debug !== undefined, classesIn(library));
    this.dispatcher = new Dispatcher(this, jobsPerWorker);
    this.onUnseenFailure = (job) => this.forward(job.outcome, job.label);
    this.handleMessages();
  }

  get executor(): WorkerExecutor {
    return this.executorIfAny ?? this.startExecutor();
  }

  /** The job that asks first must not pass its async context on to it. */
  private startExecutor(): WorkerExecutor {
    return inAsyncContext(this.dispatcher.turns.asyncContext, () => {
      this.executorIfAny = new (this.library().WorkerExecutor)(this, this.settings.debug);
      this.executorIfAny.drive();
      return this.executorIfAny;
    });
  }

  /** The time on the clock of thread 0. */
  now(): number {
    return threads.now() - this.settings.timeOrigin;
  }

  /** This worker's copy of the option. */
  get workerData(): unknown {
    const packet = this.settings.workerData;
    this.data ??= { value: packet && this.codec.open(packet).value() };
    return this.data.value;
  }

  /** Begins to read the other threads' messages. */
  connect(peers: Messages["peer"][]): void {
    // Thread 0 comes last, as its messages may bring newer ports to the others.
    for (const peer of [...peers].reverse()) this.ports.connect(peer.thread, peer.incarnation, peer.port);
  }

  /** Begins to run jobs, unless thread 0 has given up on this worker and is ending it. */
  open(): void {
    if (this.stage !== "loading" || !this.sharedState.decideStart(this.thread, this.settings.incarnation)) return;
    this.stage = "open";
    this.dispatcher.turns.asyncContext = environment.captureAsyncContext();
    this.dispatcher.open();
    if (this.debug) this.executor.task.wake();
    this.onNotify();
    // The listener is never active: an executor that a job makes would take it for something that can wake its tasks,
    // and so neither report a deadlock nor advance a manual clock. The dispatcher checks it at each poll instead.
    follow(
      this.listener,
      () => !this.executorIfAny?.scheduler.closed,
      () => this.dispatcher.resume(),
    );
    this.ports.send(0, "ready", {});
    this.quitWhenOpen?.();
    this.dispatcher.resume();
  }

  /** Without threads, each tick of a game would take the whole of that method's time. */
  runUpTo(fork: Job<unknown>): void {
    if (this.sharedState.isLocal === false) this.executor.forks.runUpTo(fork);
  }

  override afterTurn(callback: () => void): void {
    this.dispatcher.turns.pause(callback);
  }

  protected override onNotify(): void {
    this.ports.drain();
    if (this.jobTable.slotsInUse > 0) this.jobTable.collect();
    this.noticeAborts();
  }

  /** Cancels the jobs here that their owners have aborted, and so their forks on other threads. */
  noticeAborts(): void {
    const threadState = this.sharedState.threads[this.thread];
    const aborts = threadState.aborts.value;
    if (aborts !== this.abortsSeen) {
      this.abortsSeen = aborts;
      for (const runningJob of this.dispatcher.runningJobs) if (runningJob.aborted) runningJob.task?.abort();
      threadState.abortsHandled.raiseTo(aborts);
    }
  }

  protected override onMessage(byEventLoop: boolean): void {
    if (byEventLoop) inAsyncContext(this.dispatcher.turns.asyncContext, () => this.dispatcher.resume());
  }

  /** Hands an error that nobody can catch to thread 0. */
  forward(error: unknown, label: string): void {
    this.ports.send(0, "error", { packet: this.codec.packError(error), label });
  }

  private handleMessages(): void {
    const { ports, bufferRegistry } = this;
    ports.on("died", ({ thread, packet }) => {
      this.jobTable.causesOfDeath[thread] = this.codec.openError(packet);
      // A worker that has retired may not be replaced for long.
      ports.disconnect(thread);
      bufferRegistry.forget(thread);
    });
    ports.on("peer", ({ thread, incarnation, port }) => {
      ports.disconnect(thread);
      bufferRegistry.forget(thread);
      ports.connect(thread, incarnation, port);
      bufferRegistry.sendAllTo(thread);
      this.jobTable.recover();
    });
    ports.on("natives", ([slot, generation, natives]) => {
      // The job may have been aborted since, and its slot given to another.
      const state = this.sharedState.slots.state(slot);
      if (
        generationOf(state) === generation &&
        (statusOf(state) === SlotStatus.Queued || statusOf(state) === SlotStatus.Running)
      )
        this.natives.set(slot, natives);
    });
    ports.on("dump", (message) => this.library().answerDump(this, message));
    ports.on("record", (message) => this.library().answerRecord(this, message));
    ports.on("confirmed", () => this.flushPrinted());
    ports.on("credit", ({ id, count }) => this.onCredit.get(id)?.(count));
    ports.on("quit", ({ cleanup, ifIdle }) => this.quit(cleanup, ifIdle));
  }

  private quit(cleanup: number | undefined, ifIdle: boolean): void {
    const { dispatcher, ports, stage } = this;
    if (stage === "quitting") return;
    if (stage === "loading" && cleanup !== undefined) {
      this.quitWhenOpen = () => this.quit(cleanup, ifIdle);
      return;
    }
    const hasJobs = (this.executorIfAny?.scheduler.live.size ?? 0) > 1 || dispatcher.incoming !== undefined;
    const accepted = !ifIdle || !(hasJobs || this.sharedState.hasJobIn(Queues.All, this.thread));
    ports.send(0, "closing", { accepted });
    if (!accepted) return;
    this.stage = "quitting";
    dispatcher.close();
    const end = (): void => {
      this.reportFailures();
      ports.send(0, "quitting", {});
      this.onQuit();
    };
    if (cleanup === undefined) end();
    else {
      this.executor.cleanUp(cleanup, (task) => {
        task.markSeen();
        if (task.ending === Ending.Failed) this.forward(task.outcome, `the cleanup ${this.registry.names[cleanup]}`);
        // The worker must not end in the middle of a tick, which may have more to report.
        void Promise.resolve().then(end);
      });
    }
  }
}
