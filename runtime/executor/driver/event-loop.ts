import { clearTimeout as clearRealTimeout, host, performance, setTimeout as setRealTimeout } from "#host";
import type { Waker } from "../../../src/future/poll.js";
import { inAsyncContext } from "../../../src/task/async-context.js";
import { LONGEST_TIMEOUT_MS } from "../../../src/time/clock.js";
import { DeadlockError } from "../../diagnostics/dump.js";
import { Budget } from "../budget.js";
import type { Scheduler } from "../scheduler.js";
import { systemClock } from "../system-clock.js";
import { listenOnEventLoop } from "./cross-thread.js";

/** How long tasks may run before the event loop gets a turn. */
const SLICE_MS = 2;
/** Fake time does not wait for a turn of the event loop, so tasks must come to rest in microtasks, as promises do. */
const SLICE_UNDER_FAKE_TIMERS_MS = 250;
/** Nothing says when a test restores the real timers, which discards the fake one that the driver has set. */
const RESTORE_CHECK_MS = 50;
const POLLS_PER_CLOCK_READ = 64;

/** When the event loop last had a turn for certain. Until a slice after that, a wake may take a microtask instead. */
let lastTurn = -Infinity;
let awaitingTurn = false;

const sliceMs = (): number => (host.hasFakeTimers() ? SLICE_UNDER_FAKE_TIMERS_MS : SLICE_MS);

/** Counts the slice from now, unless the event loop has had no turn since the last time. */
function restartSlice(): void {
  if (awaitingTurn) return;
  awaitingTurn = true;
  lastTurn = performance.now();
  host.nextTurn(() => {
    awaitingTurn = false;
  });
}

/** For a callback that the event loop itself has called: the wakes that it makes need not wait for another turn. */
export function noteTurn(): void {
  lastTurn = performance.now();
}

/** Drives a scheduler on the host's event loop until it has no task left. */
export class EventLoopDriver implements Waker {
  readonly finished: Promise<void>;
  running = true;
  private end: (error?: DeadlockError) => void = () => {};
  private deadlock: DeadlockError | undefined = undefined;
  private scheduled = false;
  private clearTimer: (() => void) | undefined = undefined;
  /** It may have tasks that are older than a test's fake timers, and will outlive them. */
  private readonly beganInRealTime = !host.hasFakeTimers();
  private restoreCheck: ReturnType<typeof setTimeout> | undefined = undefined;
  /** That of the call which started the driver. A slice would otherwise have that of whoever woke it. */
  private readonly asyncContext = host.captureAsyncContext();
  private stopWatchingLoop: (() => void) | undefined = undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly onBusy?: (busy: boolean) => void,
    private readonly reportsDeadlock = true,
  ) {
    this.finished = new Promise((resolve, reject) => {
      this.end = (error) => (error === undefined ? resolve() : reject(error));
    });
    scheduler.timeline.manual?.listeners.add(this);
    this.wake();
  }

  wake(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    if (host.hasFakeTimers()) {
      restartSlice();
      // For a test that advances time without awaiting anything.
      this.setTimer(0, this.slice);
    }
    // Two microtasks, since `await executor.spawn(f)` takes one to join, and a failure before that would be reported.
    if (performance.now() - lastTurn < sliceMs()) void Promise.resolve().then().then(this.slice);
    else host.nextTurn(this.afterTurn);
  }

  private readonly afterTurn = (): void => {
    noteTurn();
    this.slice();
  };

  /** A promise that has settled gets a turn to say so before an automatic clock jumps past it. */
  private readonly skipAhead = (): void => {
    this.scheduler.skipAhead();
    this.afterTurn();
  };

  private readonly slice = (): void => {
    if (this.running) inAsyncContext(this.asyncContext, this.runSlice);
  };

  private readonly runSlice = (): void => {
    const { scheduler } = this;
    this.scheduled = true;
    scheduler.sleeper = undefined;
    this.clearTimer?.();
    this.onBusy?.(true);
    scheduler.drain(new Budget(sliceMs(), Infinity, POLLS_PER_CLOCK_READ));
    this.onBusy?.(false);
    if (scheduler.hasWork()) host.nextTurn(this.afterTurn);
    else if (scheduler.live.size === 0) this.finish();
    else if (scheduler.canSkipAhead) host.nextTurn(this.skipAhead);
    else this.rest();
  };

  private rest(): void {
    this.scheduled = false;
    this.scheduler.sleeper = this;
    this.scheduler.announce("parked");
    // Not before, as a short run never rests, and this would be a third of its cost.
    if (this.reportsDeadlock) this.stopWatchingLoop ??= host.onLoopEmpty(() => this.failDeadlocked());
    const { timeline } = this.scheduler;
    const quietMs = timeline.quietMs();
    if (quietMs !== Infinity) {
      if (host.hasFakeTimers()) this.setFakeTimer((timeline.wheel.nextDeadline as number) - timeline.now());
      else this.setTimer(quietMs, this.onTimer);
    }
    listenOnEventLoop();
  }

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
    this.running = false;
    this.stopWatchingLoop?.();
    this.scheduler.timeline.manual?.listeners.delete(this);
    this.end(this.deadlock);
  }

  private failDeadlocked(): void {
    if (this.scheduled) return;
    this.deadlock = new DeadlockError(
      "The event loop ran empty, so nothing can wake these tasks. Does each future arrange a wake before it returns Pending?",
      this.scheduler.dump(),
    );
    this.scheduler.failAll(this.deadlock);
  }
}
