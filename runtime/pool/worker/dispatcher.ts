import { clearInterval, host, performance, setInterval } from "#host";
import { current } from "../../../src/future/current.js";
import { waitsOn } from "../../../src/future/describe.js";
import { type Context, noopWaker, Pending, type Poll, type Pollable, type Waker } from "../../../src/future/poll.js";
import type { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import { Ending, type Owner } from "../../../src/task/handle.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Happening } from "../../diagnostics/trace-buffer.js";
import type { Scheduler } from "../../executor/scheduler.js";
import { Task } from "../../executor/task/task.js";
import { Visit } from "../portable/portable-run.js";
import { Count, type Meter } from "../shared/metrics.js";
import { isFirm } from "../shared/slots.js";
import type { Job } from "../submit/job.js";
import { Lane } from "../submit/submit-queue.js";
import type { Station } from "../thread-context.js";
import { Idler } from "./idler.js";
import { JobCall } from "./job-call.js";
import { Guest } from "./running-job.js";
import { Finder, NONE } from "./stealer.js";

/** Jobs that have started go first, but a job that is always ready holds back new ones for only so many ticks. */
const MOST_TICKS_DEFERRED = 32;
/** A worker finishes its own forks first, which keeps memory small. After this long for each job that it has, it admits another. */
const FAIR_TURN_MS = 50;
const FORKS_PER_CLOCK_READ = 64;
/** How long other jobs may queue behind one that waits for its arguments. An owner that runs frames answers sooner. */
const PATIENCE_MS = 50;

/**
 * The future that feeds a worker's executor. Each poll starts at most one job: the worker's newest fork, or else one
 * from another thread. When there is none it parks, and the executor goes on serving timers and promises.
 */
export class Dispatcher implements Pollable<never> {
  /** Where this worker's forks go. */
  readonly lane: Lane;
  /** The jobs of other threads that have started here and wait for something. */
  readonly guests = new Set<Guest>();
  /** A claimed job that waits for a letter. No other is claimed meanwhile, as another worker might start it sooner. */
  incoming: Guest | undefined = undefined;
  waker: Waker = noopWaker;
  private readonly deque: StealDeque;
  private readonly finder: Finder;
  private readonly idler: Idler;
  private readonly meter: Meter;
  private patience: ReturnType<typeof setInterval> | undefined = undefined;
  private turnsAwaited = 0;
  private ticksDeferred = 0;
  private forksRun = 0;
  private lastClaim = 0;

  constructor(
    private readonly station: Station,
    private readonly scheduler: Scheduler,
  ) {
    const { board, thread } = station;
    this.deque = board.deques[thread - 1];
    this.lane = new Lane(board, thread);
    this.finder = new Finder(board, thread);
    this.idler = new Idler(board, thread);
    this.meter = board.desks[thread].meter;
  }

  poll(ctx: Context): Poll<never> {
    this.waker = ctx.waker;
    this.idler.wakeUp();
    this.station.watch.check();
    if (this.turnsAwaited > 0 || this.dispatch()) this.idler.passBaton();
    return Pending;
  }

  /** Starts no job until the event loop has had a turn, and `callback` has run. */
  pauseForTurn(callback?: () => void): void {
    this.turnsAwaited++;
    host.nextTurn(() => {
      this.turnsAwaited--;
      callback?.();
      this.waker.wake();
    });
  }

  /** Returns the job that waits for a letter to its owner, if there is one and it is not too late for that. */
  handBack(): void {
    if (this.incoming === undefined || !this.station.board.handBack(this.incoming.slot)) return;
    this.stopWaiting();
    this.waker.wake();
  }

  private waitFor(guest: Guest): void {
    const { board, thread } = this.station;
    this.incoming = guest;
    if (this.patience !== undefined || isFirm(board.slots.state(guest.slot))) return;
    this.patience = setInterval(() => {
      if (board.hasWorkFor(thread) || this.lane.backlog.size > 0) this.handBack();
    }, PATIENCE_MS);
  }

  private stopWaiting(): void {
    if (this.incoming === undefined) return;
    clearInterval(this.patience);
    this.incoming = this.patience = undefined;
  }

  /** Returns false if the worker has parked. */
  private dispatch(): boolean {
    if (this.incoming !== undefined) this.startGuest(this.incoming);
    else if (this.scheduler.hasWork() && !this.finder.mayBeUrgent() && ++this.ticksDeferred < MOST_TICKS_DEFERRED)
      this.waker.wake();
    else if (this.startNext()) this.ticksDeferred = 0;
    else if (this.scheduler.hasWork()) {
      this.ticksDeferred = 0;
      this.waker.wake();
    } else return this.idle();
    return true;
  }

  private idle(): boolean {
    this.meter.setBusy(false, this.scheduler.timeline.now());
    const found = this.idler.spin(this.station.watch.seen) || !this.idler.park(this.scheduler.live.size > 1);
    this.meter.setBusy(true, this.scheduler.timeline.now());
    if (!found) return false;
    this.idler.wakeUp();
    if (!this.startNext()) this.waker.wake();
    return true;
  }

  /** Says whether there was a job. */
  private startNext(): boolean {
    let slot = this.finder.claimUrgent();
    if (slot === NONE && this.owesFairTurn()) slot = this.finder.claim();
    if (slot === NONE) {
      if (this.startFork()) return true;
      slot = this.finder.claim();
      if (slot === NONE) return false;
    }
    this.forksRun = 0;
    this.startGuest(new Guest(this.station, this.scheduler, this.guests, slot));
    return true;
  }

  private owesFairTurn(): boolean {
    // Behind a job that is always ready, such as a loop, forks start so seldom that counting them would take too long.
    if (this.forksRun % FORKS_PER_CLOCK_READ !== 1 && this.ticksDeferred < MOST_TICKS_DEFERRED) return false;
    const now = performance.now();
    if (this.forksRun > 1 && now - this.lastClaim < FAIR_TURN_MS * this.guests.size) return false;
    this.lastClaim = now;
    return this.forksRun > 1;
  }

  private startFork(): boolean {
    const fork = this.newestFork();
    if (fork === undefined) return false;
    this.forksRun++;
    if (typeof fork === "number") this.startGuest(new Guest(this.station, this.scheduler, this.guests, fork));
    else {
      const call = new JobCall(this.station.catalog.functions[fork.code], fork);
      const task = this.newTask(fork.realm as Guest, call, fork.level, fork);
      fork.runsAs(task);
      this.meter.add(Count.Jobs);
      this.run(task, call);
    }
    return true;
  }

  /** Forks that found no slot are newer than those in the deque. A portable fork keeps its slot, and that is returned. */
  private newestFork(): Job<unknown> | number | undefined {
    const { board, outbox, thread } = this.station;
    const { backlog } = this.lane;
    for (;;) {
      if (backlog.size > 0) {
        const job = backlog.pop();
        if (!job.settled) return job;
      } else {
        const slot = this.deque.pop();
        if (slot === undefined) return undefined;
        if (outbox.holdsPortable(slot)) {
          if (board.slots.claim(slot, thread)) return slot;
        } else {
          const job = outbox.takeBack(slot);
          if (job !== undefined) return job;
        }
      }
    }
  }

  private startGuest(guest: Guest): void {
    if (guest.aborted) {
      this.stopWaiting();
      guest.finish(Ending.Cancelled, undefined);
      this.waker.wake();
    } else if (guest.prepare()) {
      this.stopWaiting();
      const { board, catalog, thread } = this.station;
      const blueprint = catalog.blueprints[guest.code];
      const call = blueprint
        ? new Visit(blueprint, guest, board.slots)
        : new JobCall(catalog.functions[guest.code], guest);
      if (guest.lastRunner === 0) this.meter.add(Count.Jobs);
      else if (guest.lastRunner !== thread) this.meter.add(Count.Steals);
      this.station.outbox.recorder?.note(guest.stolen ? Happening.Steal : Happening.Claim, guest.ticket, guest.jobName);
      guest.task = this.newTask(guest, call, guest.level, guest);
      this.run(guest.task, call);
      if (guest.task === undefined) return;
      this.guests.add(guest);
    } else this.waitFor(guest);
  }

  private newTask(realm: Guest, call: Pollable<unknown>, level: number, job: Owner): Task<unknown> {
    const task = new Task(realm, call, level === NORMAL ? undefined : { priority: PRIORITIES[level] }, job);
    task.asyncContext = realm.asyncContext;
    return task;
  }

  /** The first poll comes at once, so that a job which this worker has claimed is one that it has started. */
  private run(task: Task<unknown>, call: JobCall | Visit): void {
    this.idler.passBaton();
    this.meter.add(Count.Polls);
    if (task.asyncContext === undefined) task.run(current.activation);
    else task.asyncContext.runInAsyncScope(task.run, task, current.activation);
    // An async job looks idle at its first await. Without this turn, one worker would claim them all.
    if (call instanceof JobCall && call.isAsync) this.pauseForTurn();
    else this.waker.wake();
  }

  [waitsOn](): string {
    return "a job";
  }
}
