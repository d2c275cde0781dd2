import { performance } from "#host";
import { threads } from "#threads";
import type { DebugOptions } from "../../diagnostics/debug/diagnostic.js";
import { attachDebugger } from "../../diagnostics/debug/switch.js";
import { follow } from "../../executor/driver/cross-thread.js";
import { Executor } from "../../executor/executor.js";
import type { Task } from "../../executor/task/task.js";
import { answerInspector } from "../inspect/worker-side.js";
import type { JobRegistry } from "../job-registry.js";
import { Count, type WorkerMetrics } from "../shared/metrics.js";
import { type SharedMemory, SharedState } from "../shared/shared-state.js";
import { Job } from "../submit/job.js";
import { ThreadContext } from "../thread-context.js";
import type { Messages } from "../transport/ports.js";
import { openError, packError } from "../transport/values.js";
import { Dispatcher } from "./dispatcher.js";

/** A worker's first message. */
export interface WorkerInit {
  memory: SharedMemory;
  thread: number;
  /** How many workers have been at that thread before. */
  incarnation: number;
  peers: Messages["peer"][];
  /** The jobs module, unless the worker's own file supplies the jobs. */
  module: string | undefined;
  /** `performance.timeOrigin` of thread 0, whose clock all threads share. */
  timeOrigin: number;
  debug: Required<DebugOptions> | undefined;
}

/** A worker of a pool: an ordinary `Executor`, fed by a `Dispatcher`. */
export class PoolWorker extends ThreadContext {
  /** The names of the jobs, once thread 0 has loaded them. */
  readonly names: Promise<string[]>;
  readonly executor: Executor;
  /** For each stream that a job here feeds, who takes its reader's credit. */
  readonly onCredit = new Map<number, (count: number) => void>();
  private readonly dispatcher: Dispatcher;
  private readonly dispatcherTask: Task<never>;
  private readonly metrics: WorkerMetrics;
  private readonly incarnation: number;
  private abortsSeen = 0;
  private pollsCounted = 0;

  constructor({ memory, thread, incarnation, peers, timeOrigin, debug }: WorkerInit) {
    const sharedState = new SharedState(memory);
    // Before the job table takes over a dead worker's slots, to which the deque may still point.
    sharedState.deques[thread - 1].reset();
    super(sharedState, thread, debug !== undefined);
    this.incarnation = incarnation;
    const offset = performance.timeOrigin - timeOrigin;
    const clock = { now: () => performance.now() + offset };
    this.executor = new Executor({
      clock,
      debug: false,
      onError: (error, task) => this.forward(error, (task as Task<unknown>).label),
    });
    const { scheduler } = this.executor;
    this.dispatcher = new Dispatcher(this, scheduler);
    this.dispatcherTask = this.executor.spawn(this.dispatcher) as Task<never>;
    this.dispatcherTask.hide();
    attachDebugger(scheduler, debug);
    answerInspector(this, scheduler, this.dispatcher.runningJobs, clock);
    this.metrics = sharedState.threads[thread].metrics;
    this.names = new Promise((resolve) => this.ports.on("names", ({ names }) => resolve(names)));
    this.flushPrinted = threads.watchOutput({
      printed: (printed) => this.ports.send(0, "printed", printed),
      writing: (pending) => this.ports.send(0, "writing", { pending }),
    });
    this.onUnseenFailure = (job) => this.forward(job.outcome, job.label);
    this.handleMessages();
    threads.onDying((cause) => {
      // Or its owner, which reads messages in order, would send the job's arguments before it hears of this death.
      this.dispatcher.handBack();
      this.flushPrinted();
      this.ports.send(0, "dying", { packet: packError(cause) });
    });
    // Thread 0 comes last, as its messages may bring newer ports to the others.
    for (const peer of peers.reverse()) this.ports.connect(peer.thread, peer.incarnation, peer.port);
  }

  /** Begins to run jobs, unless thread 0 has given up on this worker and is ending it. */
  open(registry: JobRegistry): void {
    if (!this.sharedState.decideStart(this.thread, this.incarnation)) return;
    this.registry = registry;
    this.onNotify();
    // The listener is never active: an executor that a job makes would take it for something that can wake its tasks,
    // and so neither report a deadlock nor advance a manual clock. The dispatcher checks it at each poll instead.
    void follow(
      this.listener,
      () => true,
      () => this.listener.check() && this.dispatcher.waker.wake(),
    );
    void this.executor.drive((busy) => this.measure(busy, this.dispatcherTask.polls));
    this.ports.send(0, "ready", {});
  }

  /** Queues a child of `parent`, for this worker or a thief. */
  fork(parent: Task<unknown>, code: number, args: unknown[]): Job<unknown> {
    const job = new Job(this, this.admit(), code, parent.level, 0);
    job.runtime = parent.runtime;
    job.failsParent = true;
    parent.adopt(job);
    if (job.settled || !job.load(args)) return job;
    this.jobTable.submit(job, this.dispatcher.submitQueue);
    this.dispatcher.waker.wake();
    return job;
  }

  /** Whether a thief would find nothing here. So would this worker, if its jobs had to wait. */
  get offersNothing(): boolean {
    return this.sharedState.deques[this.thread - 1].size === 0;
  }

  override afterTurn(callback: () => void): void {
    this.dispatcher.pauseForTurn(callback);
  }

  protected override onNotify(): void {
    super.onNotify();
    this.noticeAborts();
  }

  /** Cancels the jobs here that their owners have aborted, and so their forks on other threads. */
  noticeAborts(): void {
    const aborts = this.sharedState.threads[this.thread].aborts.value;
    if (aborts !== this.abortsSeen) {
      this.abortsSeen = aborts;
      for (const runningJob of this.dispatcher.runningJobs) if (runningJob.aborted) runningJob.task?.abort();
    }
  }

  protected override onMessage(): void {
    this.dispatcher.waker.wake();
  }

  private forward(error: unknown, label: string): void {
    this.ports.send(0, "error", { packet: packError(error), label });
  }

  private measure(busy: boolean, dispatcherPolls: number): void {
    const { counters, timeline } = this.executor.scheduler;
    this.metrics.setBusy(busy, timeline.now());
    this.metrics.add(Count.Polls, counters.polls - dispatcherPolls - this.pollsCounted);
    this.pollsCounted = counters.polls - dispatcherPolls;
  }

  private handleMessages(): void {
    const { ports, bufferRegistry, dispatcher } = this;
    ports.on("died", ({ thread, packet }) => {
      this.jobTable.causesOfDeath[thread] = openError(packet);
    });
    ports.on("peer", ({ thread, incarnation, port }) => {
      ports.disconnect(thread);
      bufferRegistry.forget(thread);
      ports.connect(thread, incarnation, port);
      bufferRegistry.sendAllTo(thread);
    });
    ports.on("natives", ({ slot, generation, natives }) => {
      const { incoming } = dispatcher;
      // The job that asked may have been aborted since, and its slot given to another.
      if (incoming?.slot === slot && incoming.generation === generation) incoming.natives = natives;
    });
    ports.on("confirmed", () => this.flushPrinted());
    ports.on("credit", ({ id, count }) => this.onCredit.get(id)?.(count));
    ports.on("quit", () => {
      this.reportFailures();
      ports.send(0, "quitting", {});
      threads.exit();
    });
  }
}
