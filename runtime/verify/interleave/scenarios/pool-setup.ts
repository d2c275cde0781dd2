// A pool on a tiny shared state. Its workers are the shipped `PoolWorker`, with its dispatcher and executor, and thread
// 0 is a `MainThread` with as much of `Pool` and `Supervisor` as queues a job and reaps a worker.

import { deepEqual, equal, ok } from "node:assert/strict";
import { EventCount } from "../../../../src/shared/wake/event-count.js";
import { NORMAL } from "../../../../src/task/spawn-options.js";
import { Budget } from "../../../executor/budget.js";
import { WorkerCrashedError } from "../../../pool/errors.js";
import { queueId, Source } from "../../../pool/shared/queues.js";
import { type SharedMemory, SharedState } from "../../../pool/shared/shared-state.js";
import { WorkerSleep } from "../../../pool/shared/sleep.js";
import { mustWait } from "../../../pool/shared/slots.js";
import { Job } from "../../../pool/submit/job.js";
import { MainThread } from "../../../pool/submit/main-thread.js";
import { SubmitQueue } from "../../../pool/submit/submit-queue.js";
import { SEGMENT_BYTES } from "../../../pool/transport/arena.js";
import { Admission } from "../../../pool/worker/admission.js";
import { WORKER_LIBRARY } from "../../../pool/worker/library.js";
import { PoolWorker } from "../../../pool/worker/worker.js";
import { type Outcome, type Scenario, scenario, sharedWords, type Thread } from "../scenario.js";
import { EventLoop, type Mailboxes, newMailboxes } from "./pool-host.js";
import { awaitFlag, Flag, type JobName, raise, registryFor } from "./pool-jobs.js";

/** A scenario of a pool. Thread a is thread 0, the workers follow, and last comes the replacement of one that dies. */
export interface PoolPlay extends Pick<Scenario, "name" | "bound" | "switchAfterWrites"> {
  workers: number;
  /**
   * Each thread's slots. A submit queue may use half of them, so with the default of 2 each job reuses the last one's.
   */
  slots?: number;
  /** Worker 1 may stop at any step: for good and unnoticed, or to be reaped, or to be reaped and replaced. */
  death?: "frozen" | "reaped" | "replaced";
  /** Workers start only once thread 0 has raised `Flag.Queued`. */
  gated?: boolean;
  lateMessages?: boolean;
  /** Thread 0 waits on its event loop, where only a message or a death wakes it. Otherwise it blocks, as in `blockOn`. */
  onEventLoop?: boolean;
  jobsPerWorker?: number;
  /** Arguments may be too large for a slot, and then go into the smallest blocks. */
  blocks?: boolean;
  /** A worker gives up waiting for arguments whenever it would sleep. */
  impatient?: boolean;
  /** What thread 0 does. Then it waits for all of its jobs, and for their slots. */
  main(pool: TinyPool): void;
  /** For each job, how it may end: with one of these values, or as "cancelled" or "crashed". */
  endings: string[][];
  check?(runs: Run[]): void;
}

/** That a job ran, and on which thread. */
export interface Run {
  ran: string;
  on: number;
}

interface Shared {
  memory: SharedMemory;
  mailboxes: Mailboxes;
  flags: Int32Array;
  /** The event count on which the event loop of thread 0 sleeps. */
  mainLoop: Int32Array;
  segment: SharedArrayBuffer | undefined;
}

export function poolScenario(play: PoolPlay): Scenario {
  const { name, bound = 1, switchAfterWrites, workers, slots = 2, death } = play;
  const threads = [(shared: Shared, thread: Thread) => lead(play, shared, thread)];
  for (let i = 0; i < workers; i++) threads.push((shared, thread) => work(play, shared, thread, thread.index));
  if (death === "reaped" || death === "replaced") threads.push((shared, thread) => replaceWorker(play, shared, thread));
  return scenario<Shared>({
    name,
    bound,
    switchAfterWrites,
    setup: () => ({
      memory: SharedState.create({ workers, mainSlots: slots, workerSlots: 4 }).memory,
      mailboxes: newMailboxes(threads.length),
      flags: sharedWords(Flag.Count),
      mainLoop: sharedWords(EventCount.WORDS),
      segment: play.blocks ? new SharedArrayBuffer(SEGMENT_BYTES) : undefined,
    }),
    threads,
    mortal: death === undefined ? [] : [1],
    maySleep: [...threads.keys()].slice(death === "frozen" ? 0 : 1),
    check: (_, outcome) => judge(play, outcome),
  });
}

function judge({ endings, check, death }: PoolPlay, { notes, ends }: Outcome): void {
  const runs = (notes as Run[]).filter((note) => "ran" in note);
  equal(new Set(runs.map(({ ran }) => ran)).size, runs.length, `a job ran twice: ${JSON.stringify(runs)}`);
  const settled = (notes as { job: number; ending: string }[]).filter((note) => "job" in note);
  for (const { job, ending } of settled) {
    ok(endings[job].includes(ending), `job ${job} ended as ${ending}`);
    ok(ending !== "crashed" || ends[1] === "died", `job ${job} crashed, though no worker died`);
  }
  const jobs = settled.map(({ job }) => job).sort();
  // A worker that is frozen keeps the one job that it has in hand.
  if (death === "frozen" && ends[1] === "died") ok(jobs.length >= endings.length - 1, `only jobs ${jobs} settled`);
  else deepEqual(jobs, [...endings.keys()], `the jobs that settled are [${jobs}]`);
  // No worker that dies here has more than one of thread 0's jobs at a time.
  ok(settled.filter(({ ending }) => ending === "crashed").length <= 1, "a job that had not started crashed");
  check?.(runs);
}

/** Thread 0. */
export class TinyPool extends MainThread {
  readonly flags: Int32Array;
  /** By target thread. */
  private readonly submitQueues: SubmitQueue[];
  private readonly mainLoop: EventCount;
  private reaped = false;

  constructor(
    private readonly play: PoolPlay,
    { memory, flags, segment, mainLoop }: Shared,
    private readonly player: Thread,
    private readonly loop: EventLoop,
  ) {
    super(new SharedState(memory), false);
    this.mainLoop = new EventCount(mainLoop, 0);
    Reflect.set(this.arena, "allocateSegment", () => segment);
    Reflect.set(this.arena, "trimLater", () => {});
    this.flags = flags;
    this.registry = registryFor(flags, player);
    this.submitQueues = this.sharedState.threads.map(
      (_, target) => new SubmitQueue(queueId(target === 0 ? Source.Any : Source.Bound, NORMAL), target),
    );
    for (let worker = 1; worker <= play.workers; worker++) this.ports.connect(worker, 0, loop.portTo(worker));
    this.ports.on("error", ({ packet }) => {
      throw this.codec.open(packet).value();
    });
  }

  /** Queues a job for the thread `target`, or with 0 for any. An `ArrayBuffer` is transferred. */
  spawn(name: JobName, args: unknown[], target = 0, sendsAhead = false): Job<unknown> {
    const job = new Job(this, this.admit() - 1, this.registry.names.indexOf(name), NORMAL, target);
    const transfer = args.filter((arg) => arg instanceof ArrayBuffer);
    job.owner = { childSettled: () => this.player.note({ job: job.id, ending: endingOf(job) }) };
    job.markSeen();
    if (this.pending === 1) this.requestWake();
    if (job.load(args, transfer.length > 0 ? transfer : undefined))
      this.jobTable.submit(job, this.submitQueues[target], sendsAhead);
    return job;
  }

  override requestWake(): void {
    if (this.play.onEventLoop) super.requestWake();
  }

  /** Serves its event count until `done`. */
  until(done: () => boolean): void {
    while (!done()) {
      if (this.play.onEventLoop) {
        const seen = this.mainLoop.value;
        if (!this.reapTheDead() && !this.loop.turn(true)) this.mainLoop.wait(seen);
      } else if (!this.listener.check() && !this.reapTheDead() && !this.loop.turn())
        this.listener.eventCount.wait(this.listener.seen);
    }
  }

  /** An event loop is woken only for a job that waits, and so may leave the last slots for the next one to collect. */
  get isIdle(): boolean {
    return this.pending + this.arena.blocksInUse === 0 && (this.play.onEventLoop || this.jobTable.slotsInUse === 0);
  }

  private reapTheDead(): boolean {
    const { death, workers } = this.play;
    if (death === undefined || this.reaped || Atomics.load(this.flags, Flag.Died) === 0) return false;
    this.reaped = true;
    this.ports.disconnect(1);
    this.reap(1);
    if (death !== "replaced") return true;
    const port = this.loop.portTo(workers + 1);
    this.ports.connect(1, 1, port);
    for (let other = 2; other <= workers; other++) this.ports.send(other, "peer", { thread: 1, incarnation: 1, port });
    this.bufferRegistry.sendAllTo(1);
    raise(this.flags, Flag.Replaced);
    return true;
  }
}

function endingOf({ state, outcome }: Job<unknown>): string {
  if (state === "cancelled") return state;
  // A fork's crash reaches thread 0 as a copy.
  return (outcome as Error)?.name === WorkerCrashedError.name ? "crashed" : String(outcome);
}

/** The event loop of the scenario's thread `index`. That of a worker sleeps on the worker's event count. */
function loopOf(play: PoolPlay, { memory, mailboxes, segment, mainLoop }: Shared, index: number): EventLoop {
  const { threads } = new SharedState(memory);
  const main = play.onEventLoop ? new EventCount(mainLoop, 0) : undefined;
  const wake = (other: number): void => (other === 0 ? main : (threads[other] ?? threads[1]).eventCount)?.notify();
  return new EventLoop(mailboxes, index, play.lateMessages === true, segment, wake);
}

function lead(play: PoolPlay, shared: Shared, thread: Thread): void {
  const loop = loopOf(play, shared, 0);
  loop.install(() => {
    const pool = new TinyPool(play, shared, thread, loop);
    play.main(pool);
    pool.until(() => pool.isIdle);
  });
}

/** `PoolWorker.open`, with a blocking wait in place of the event loop. It never returns. */
function work(play: PoolPlay, shared: Shared, player: Thread, thread: number): void {
  const { memory, flags } = shared;
  if (play.gated) awaitFlag(flags, Flag.Queued);
  const loop = loopOf(play, shared, player.index);
  const others = [...Array(play.workers + 1).keys()].filter((other) => other !== thread);
  const peers = others.map((other) => ({ thread: other, incarnation: 0, port: loop.portTo(other) }));
  loop.install(() => {
    const incarnation = player.index === thread ? 0 : 1;
    const settings = {
      thread,
      incarnation,
      timeOrigin: 0,
      workerData: undefined,
      debug: undefined,
      jobsPerWorker: Infinity,
    };
    const worker = new PoolWorker(new SharedState(memory), settings, () => WORKER_LIBRARY);
    // No driver starts for this one.
    worker.executorIfAny = new WORKER_LIBRARY.WorkerExecutor(worker, undefined);
    const { scheduler, task } = worker.executor;
    const { sharedState, listener, dispatcher } = worker;
    // Its time stands still, so that a schedule replays.
    worker.now = () => 0;
    const unlimited = new Budget();
    Object.defineProperty(worker.executor, "budget", { get: () => unlimited, set() {} });
    // A spin is then one look, whatever the clock says.
    Reflect.set(dispatcher, "sleep", new WorkerSleep(sharedState, thread, 0));
    // It notifies a worker that has fewer jobs, and then takes the job itself, as it would once its patience had ended.
    Reflect.set(dispatcher, "admission", new Admission(sharedState, thread, play.jobsPerWorker ?? Infinity, 0));
    worker.registry = registryFor(flags, player, worker);
    worker.connect(peers);
    dispatcher.open();
    task.markSeen();
    for (;;) {
      scheduler.drain(new Budget());
      if (task.settled) task.result();
      const { incoming } = dispatcher;
      if (play.impatient && incoming !== undefined && !mustWait(sharedState.slots.state(incoming.slot)))
        dispatcher.handBack();
      if (scheduler.hasWork() || loop.turn(true)) continue;
      listener.eventCount.wait(listener.seen);
      dispatcher.resume();
    }
  });
}

/** Tells thread 0 of the death of worker 1, as its exit event does, and takes its place if asked to. */
function replaceWorker(play: PoolPlay, shared: Shared, thread: Thread): void {
  thread.join(1);
  Atomics.store(shared.flags, Flag.Died, 1);
  (play.onEventLoop
    ? new EventCount(shared.mainLoop, 0)
    : new SharedState(shared.memory).threads[0].eventCount
  ).notify();
  awaitFlag(shared.flags, Flag.Replaced);
  work(play, shared, thread, 1);
}
