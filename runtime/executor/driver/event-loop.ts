import { clearTimeout as clearRealTimeout, environment, host, setTimeout as setRealTimeout } from "#host";
import type { Waker } from "../../../src/future/poll.js";
import { type AsyncContext, inAsyncContext } from "../../../src/task/async-context.js";
import { LONGEST_TIMEOUT_MS } from "../../../src/time/clock.js";
import { Budget } from "../budget.js";
import { DeadlockError } from "../dump.js";
import type { Scheduler } from "../scheduler.js";
import { systemClock } from "../system-clock.js";
import { listenOnEventLoop, TURN_MS } from "./cross-thread.js";
import { canSkipAhead, failAll, skipAhead } from "./stalled.js";

/** `TURN_MS` in polls, for Cloudflare's servers, whose clock stands still until there has been a turn. */
const TURN_POLLS = 200_000;
/** Fake time does not wait for a turn of the event loop, so tasks must come to rest in microtasks, as promises do. */
const TURN_UNDER_FAKE_TIMERS_MS = 250;
/** Nothing says when a test restores the real timers, which discards the fake one that the driver has set. */
const RESTORE_CHECK_MS = 50;
const MOST_POLLS_PER_CLOCK_READ = 256;

const RESOLVED = /* @__PURE__ */ Promise.resolve();

/** What the drivers of this thread may still do before the event loop gets a turn. Until then, a wake takes a microtask. */
let budget: Budget | undefined;
let awaitingTurn = false;

/** For a callback that the event loop itself has called: the wakes that it makes need not wait for another turn. */
export function noteTurn(): Budget {
  budget = host.hasFakeTimers()
    ? new Budget(TURN_UNDER_FAKE_TIMERS_MS, Infinity, MOST_POLLS_PER_CLOCK_READ)
    : new Budget(TURN_MS, TURN_POLLS, MOST_POLLS_PER_CLOCK_READ);
  return budget;
}

/** Renews the budget, unless the event loop has had no turn since the last time. */
function renewOncePerTurn(): void {
  if (awaitingTurn) return;
  awaitingTurn = true;
  noteTurn();
  host.nextTurn(() => {
    awaitingTurn = false;
  });
}

/** Drives a scheduler on the host's event loop, in slices, from each `start` until it has no task left. */
export class EventLoopDriver implements Waker {
  private running = false;
  /** A slice is under way, or will begin without a further wake. */
  private scheduled = false;
  /** Schedules a slice. It resolves a promise of the driver's own, so the slice belongs to no waker's request. */
  private resume: (() => void) | undefined = undefined;
  private end: { promise: Promise<void>; settle(error: DeadlockError | undefined): void } | undefined = undefined;
  private deadlock: { error: DeadlockError; hasCaller: boolean } | undefined = undefined;
  private clearTimer: (() => void) | undefined = undefined;
  /** It may have tasks that are older than a test's fake timers, and will outlive them. */
  private beganInRealTime = true;
  private restoreCheck: ReturnType<typeof setTimeout> | undefined = undefined;
  /** That of the call of `start`, for tasks that have none of their own. */
  private asyncContext: AsyncContext | undefined = undefined;
  private stopWatchingLoop: (() => void) | undefined = undefined;

  /** `onBusy` hears when each slice begins and ends. */
  constructor(
    private readonly scheduler: Scheduler,
    private readonly onBusy?: (busy: boolean) => void,
    private readonly reportsDeadlock = true,
  ) {}

  /** Begins with a slice once `after` has resolved. Does nothing while it is running. */
  start(after = RESOLVED): void {
    if (this.running) return;
    const { scheduler } = this;
    this.running = this.scheduled = true;
    this.beganInRealTime = !host.hasFakeTimers();
    if (!this.beganInRealTime) this.followFakeTime();
    if (!scheduler.capturesContext) this.asyncContext = environment.captureAsyncContext();
    scheduler.timeline.manual?.listeners.add(this);
    void after.then(this.slice);
  }

  /** Starts it, and settles when no task is left. */
  finished(): Promise<void> {
    if (this.end === undefined) {
      let settle: (error: DeadlockError | undefined) => void = () => {};
      const promise = new Promise<void>((resolve, reject) => {
        settle = (error) => (error === undefined ? resolve() : reject(error));
      });
      this.end = { promise, settle };
    }
    // A microtask later, as in `rest`.
    if (!this.running) this.start(RESOLVED.then());
    return this.end.promise;
  }

  wake(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    if (host.hasFakeTimers()) this.followFakeTime();
    this.resume?.();
    this.resume = undefined;
  }

  private followFakeTime(): void {
    renewOncePerTurn();
    // For a test that advances time without awaiting anything.
    this.setTimer(0, this.afterTurn);
  }

  private readonly afterTurn = (): void => {
    noteTurn();
    this.slice();
  };

  /** A promise that has settled gets a turn to say so before an automatic clock jumps past it. */
  private readonly skipAhead = (): void => {
    skipAhead(this.scheduler);
    this.afterTurn();
  };

  private readonly slice = (): void => {
    if (this.running) inAsyncContext(this.asyncContext, this.runSlice);
  };

  private readonly runSlice = (): void => {
    const { scheduler } = this;
    const allowed = budget ?? noteTurn();
    this.scheduled = true;
    if (!allowed.allows()) {
      host.nextTurn(this.afterTurn);
      return;
    }
    scheduler.sleeper = undefined;
    this.clearTimer?.();
    this.onBusy?.(true);
    // A slice that only drops tasks takes time too.
    if (scheduler.drain(allowed) === 0) allowed.left--;
    this.onBusy?.(false);
    if (scheduler.hasWork()) host.nextTurn(this.afterTurn);
    else if (scheduler.live.size === 0) this.finish();
    else if (canSkipAhead(scheduler)) host.nextTurn(this.skipAhead);
    else this.rest();
  };

  private rest(): void {
    this.scheduled = false;
    this.scheduler.sleeper = this;
    this.scheduler.announce("parked");
    // Two microtasks, since `await executor.spawn(f)` takes one to join, and a failure before that would be reported.
    if (this.resume === undefined) void new Promise<void>(this.keepResume).then().then(this.slice);
    // Not before, as a short run never rests, and this would be a third of its cost.
    if (this.reportsDeadlock) this.stopWatchingLoop ??= host.onLoopEmpty(() => this.failDeadlocked());
    const { timeline } = this.scheduler;
    const quietMs = timeline.quietMs();
    if (quietMs !== Infinity && host.hasFakeTimers())
      this.setFakeTimer((timeline.wheel.nextDeadline as number) - timeline.now());
    // Without a timer, workerd would end a request that waits for another one, as for its lock.
    else if (quietMs !== Infinity || host.isolatesRequests) this.setTimer(quietMs, this.onTimer);
    listenOnEventLoop();
  }

  private readonly keepResume = (resume: () => void): void => {
    this.resume = resume;
  };

  /** One timer, for the very deadline, so that a test can advance to it in one step. */
  private setFakeTimer(ms: number): void {
    const due = systemClock.now() + Math.min(ms, LONGEST_TIMEOUT_MS);
    this.setTimer(ms, () => {
      systemClock.catchUp(due);
      this.onTimer();
    });
    if (this.beganInRealTime) this.awaitRestore(setTimeout);
  }

  private awaitRestore(fake: unknown): void {
    this.restoreCheck = setRealTimeout(
      () => (setTimeout === fake ? this.awaitRestore(fake) : this.onTimer()),
      RESTORE_CHECK_MS,
    );
  }

  /** It uses the global timers, which a test may replace or restore before the timer is cleared. */
  private setTimer(ms: number, callback: () => void): void {
    this.clearTimer?.();
    const clear = clearTimeout;
    const timer = setTimeout(callback, Math.min(Math.ceil(Math.max(0, ms)), LONGEST_TIMEOUT_MS));
    this.clearTimer = () => {
      this.clearTimer = undefined;
      clear(timer);
      clearRealTimeout(this.restoreCheck);
    };
  }

  private readonly onTimer = (): void => {
    if (!this.scheduled) this.afterTurn();
  };

  private finish(): void {
    const { end, deadlock } = this;
    this.running = false;
    this.stopWatchingLoop?.();
    this.end = this.deadlock = this.resume = this.asyncContext = this.stopWatchingLoop = undefined;
    this.scheduler.timeline.manual?.listeners.delete(this);
    if (end !== undefined) end.settle(deadlock?.error);
    // A deadlock reaches each caller of `run` through its task. Among tasks that were left behind, it reaches nobody.
    else if (deadlock?.hasCaller === false) console.error(deadlock.error);
  }

  private failDeadlocked(): void {
    if (this.scheduled) return;
    const { scheduler } = this;
    const error = new DeadlockError(
      "The event loop ran empty, so nothing can wake these tasks. Does each future arrange a wake before it returns Pending?",
      scheduler.dump(),
    );
    this.deadlock = { error, hasCaller: this.deadlock?.hasCaller || scheduler.roots().some((task) => task.seen) };
    failAll(scheduler, error);
  }
}
