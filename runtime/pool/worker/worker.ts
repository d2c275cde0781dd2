import { performance } from "#host";
import { threads } from "#threads";
import { Debugger } from "../../diagnostics/debug/debugger.js";
import type { DebugOptions } from "../../diagnostics/debug/diagnostic.js";
import { nextRing } from "../../executor/driver/cross-thread.js";
import { Executor } from "../../executor/executor.js";
import type { Task } from "../../executor/task/task.js";
import { bearWitness } from "../inspect/worker-side.js";
import type { Catalog } from "../job-registry.js";
import { Count, type Meter } from "../shared/metrics.js";
import { Board, type BoardMemory } from "../shared/shared-state.js";
import { Job } from "../submit/job.js";
import { Station } from "../thread-context.js";
import type { Letters } from "../transport/ports.js";
import { openError, packError } from "../transport/values.js";
import { Dispatcher } from "./dispatcher.js";

/** A worker's first message. */
export interface Briefing {
  memory: BoardMemory;
  thread: number;
  /** How many workers have been at that thread before. */
  incarnation: number;
  peers: Letters["peer"][];
  /** The jobs module, unless the worker's own file supplies the jobs. */
  module: string | undefined;
  /** `performance.timeOrigin` of thread 0, whose clock all threads share. */
  timeOrigin: number;
  debug: Required<DebugOptions> | undefined;
}

/** The pool worker that this thread is, if any. */
export const here: { worker: PoolWorker | undefined } = { worker: undefined };

/** A worker of a pool: an ordinary `Executor`, fed by a `Dispatcher`. */
export class PoolWorker extends Station {
  /** The names of the jobs, once thread 0 has loaded them. */
  readonly names: Promise<string[]>;
  readonly executor: Executor;
  /** For each stream that a job here feeds, who takes its reader's credit. */
  readonly onCredit = new Map<number, (count: number) => void>();
  private readonly dispatcher: Dispatcher;
  /** The dispatcher's task. */
  private readonly feeder: Task<never>;
  private readonly meter: Meter;
  private readonly incarnation: number;
  private abortsSeen = 0;
  private pollsCounted = 0;

  constructor({ memory, thread, incarnation, peers, timeOrigin, debug }: Briefing) {
    const board = new Board(memory);
    // Before the outbox takes over a dead worker's slots, to which the deque may still point.
    board.deques[thread - 1].reset();
    super(board, thread, debug !== undefined);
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
    this.feeder = this.executor.spawn(this.dispatcher) as Task<never>;
    this.feeder.conceal();
    if (debug !== undefined) scheduler.observe(new Debugger(debug));
    bearWitness(this, scheduler, this.dispatcher.guests, clock);
    this.meter = board.desks[thread].meter;
    this.names = new Promise((resolve) => this.mesh.on("names", ({ names }) => resolve(names)));
    this.flushPrinted = threads.watchOutput({
      printed: (printed) => this.mesh.send(0, "printed", printed),
      writing: (pending) => this.mesh.send(0, "writing", { pending }),
    });
    this.handleLetters();
    threads.onDying((cause) => {
      // Or its owner, which reads letters in order, would send the job's arguments before it hears of this death.
      this.dispatcher.handBack();
      this.flushPrinted();
      this.mesh.send(0, "dying", { packet: packError(cause) });
    });
    // Thread 0 comes last, as its letters may bring newer ports to the others.
    for (const peer of peers.reverse()) this.mesh.connect(peer.thread, peer.incarnation, peer.port);
  }

  /** Begins to run jobs, unless thread 0 has given up on this worker and is ending it. */
  open(catalog: Catalog): void {
    if (!this.board.decideStart(this.thread, this.incarnation)) return;
    this.catalog = catalog;
    this.onRing();
    void this.listen();
    void this.executor.drive((busy) => this.measure(busy, this.feeder.polls));
    this.mesh.send(0, "ready", {});
  }

  /** Queues a child of `parent`, for this worker or a thief. */
  fork(parent: Task<unknown>, code: number, args: unknown[]): Job<unknown> {
    const job = new Job(this, this.admit(), code, parent.level, 0);
    job.realm = parent.realm;
    job.vital = true;
    parent.adopt(job);
    if (job.settled || !job.load(args)) return job;
    this.outbox.submit(job, this.dispatcher.lane);
    this.dispatcher.waker.wake();
    return job;
  }

  /** Whether a thief would find nothing here. So would this worker, if its jobs had to wait. */
  get offersNothing(): boolean {
    return this.board.deques[this.thread - 1].size === 0;
  }

  override afterTurn(callback: () => void): void {
    this.dispatcher.pauseForTurn(callback);
  }

  /**
   * The worker's watch is never active: an executor that a job makes would take it for something that can wake its
   * tasks, and so neither report a deadlock nor advance a manual clock. The dispatcher checks it at each poll instead.
   */
  private async listen(): Promise<never> {
    for (;;) {
      await nextRing(this.watch);
      if (this.watch.check()) this.dispatcher.waker.wake();
    }
  }

  protected override onRing(): void {
    super.onRing();
    this.noticeAborts();
  }

  /** Cancels the jobs here that their owners have aborted, and so their forks on other threads. */
  noticeAborts(): void {
    const aborts = this.board.desks[this.thread].aborts.value;
    if (aborts !== this.abortsSeen) {
      this.abortsSeen = aborts;
      for (const guest of this.dispatcher.guests) if (guest.aborted) guest.task?.abort();
    }
  }

  protected override onLetter(): void {
    this.dispatcher.waker.wake();
  }

  protected report(job: Job<unknown>): void {
    this.forward(job.outcome, job.label);
  }

  private forward(error: unknown, label: string): void {
    this.mesh.send(0, "error", { packet: packError(error), label });
  }

  private measure(busy: boolean, dispatcherPolls: number): void {
    const { counters, timeline } = this.executor.scheduler;
    this.meter.setBusy(busy, timeline.now());
    this.meter.add(Count.Polls, counters.polls - dispatcherPolls - this.pollsCounted);
    this.pollsCounted = counters.polls - dispatcherPolls;
  }

  private handleLetters(): void {
    const { mesh, shares, dispatcher } = this;
    mesh.on("died", ({ thread, packet }) => {
      this.outbox.causesOfDeath[thread] = openError(packet);
    });
    mesh.on("peer", ({ thread, incarnation, port }) => {
      mesh.disconnect(thread);
      shares.forget(thread);
      mesh.connect(thread, incarnation, port);
      shares.introduce(thread);
    });
    mesh.on("natives", ({ slot, generation, natives }) => {
      const { incoming } = dispatcher;
      // The job that asked may have been aborted since, and its slot given to another.
      if (incoming?.slot === slot && incoming.generation === generation) incoming.natives = natives;
    });
    mesh.on("confirmed", () => this.flushPrinted());
    mesh.on("credit", ({ id, count }) => this.onCredit.get(id)?.(count));
    mesh.on("quit", () => {
      this.reportFailures();
      mesh.send(0, "quitting", {});
      threads.exit();
    });
  }
}
