// `minWorkers` and `idleTimeoutMs`: retires the workers that have had nothing to do, and starts them again for work.
//
// This only decides. A worker that has work refuses to retire, and one that retires is reaped like one that has died,
// so a wrong guess here costs time and loses no job.

import { LONGEST_TIMEOUT_MS } from "../../../src/time/clock.js";
import { performance } from "../../host/real-clock.js";
import { Count } from "../shared/metrics.js";
import { Queues } from "../shared/queues.js";
import type { ThreadContext } from "../thread-context.js";
import { clearInterval, setInterval } from "../timers.js";

/** How often queued forks and jobs are looked for while workers are retired. */
const DEMAND_CHECK_MS = 10;

/** What a scaler decides about. */
export interface Scalable {
  stateAt(thread: number): "starting" | "ready" | "gone";
  /** Asks a worker to quit if it is idle. It counts as gone until it refuses. */
  retire(thread: number): void;
  restart(thread: number): void;
}

/** Keeps between `minWorkers` and all of a pool's workers running. */
export class Scaler {
  private readonly retired = new Set<number>();
  /** For each worker: how much it had done at the last look, and since when that has not changed. */
  private readonly activity: { thread: number; done: number; since: number }[];
  private idleTimer: ReturnType<typeof setInterval> | undefined = undefined;
  private demandTimer: ReturnType<typeof setInterval> | undefined = undefined;

  constructor(
    private readonly context: ThreadContext,
    private readonly workers: Scalable,
    private readonly minWorkers: number,
    private readonly idleTimeoutMs: number,
  ) {
    this.activity = context.sharedState.threads.slice(1).map((_, i) => ({ thread: i + 1, done: -1, since: 0 }));
  }

  /** The pool has started, or the worker at `thread` has loaded the jobs since. */
  onReady(thread: number): void {
    Object.assign(this.activity[thread - 1], { done: this.doneAt(thread), since: performance.now() });
    this.idleTimer ??= every(Math.min(this.idleTimeoutMs / 4, LONGEST_TIMEOUT_MS), () => this.retireIdle());
  }

  /** The worker at `thread` has retired, and has been reaped. */
  onRetired(thread: number): void {
    this.retired.add(thread);
    if (this.context.pending > 0) this.onSubmit(this.context.sharedState.hasJobIn(Queues.Bound, thread) ? thread : 0);
  }

  /** A job has been queued for `thread`, or with 0 for any. */
  onSubmit(thread: number): void {
    if (this.retired.size === 0) return;
    if (this.retired.has(thread)) this.restart(thread);
    else if (thread === 0 && this.context.pending > this.activity.length - this.inState("gone").length)
      this.restart(Math.min(...this.retired));
    this.demandTimer ??= every(DEMAND_CHECK_MS, () => this.meetDemand());
  }

  stop(): void {
    this.retired.clear();
    clearInterval(this.idleTimer);
    clearInterval(this.demandTimer);
  }

  private restart(thread: number): void {
    this.retired.delete(thread);
    this.workers.restart(thread);
  }

  private meetDemand(): void {
    const { pending, sharedState } = this.context;
    if (pending === 0 || this.retired.size === 0) {
      clearInterval(this.demandTimer);
      this.demandTimer = undefined;
    } else if (sharedState.hasJobIn(Queues.Shared, 0) && this.inState("starting").length === 0)
      this.restart(Math.min(...this.retired));
  }

  /** The last workers go first, as the first are the first to be woken. */
  private retireIdle(): void {
    const now = performance.now();
    const ready = this.inState("ready");
    let spare = ready.length - this.minWorkers;
    for (const activity of ready.reverse()) {
      const done = this.doneAt(activity.thread);
      const { counts } = this.context.sharedState.threads[activity.thread];
      if (done !== activity.done || counts[Count.Load] > 0) Object.assign(activity, { done, since: now });
      else if (now - activity.since >= this.idleTimeoutMs && spare-- > 0) {
        activity.since = now;
        this.workers.retire(activity.thread);
      }
    }
    if (this.activity.length - this.retired.size > this.minWorkers) return;
    clearInterval(this.idleTimer);
    this.idleTimer = undefined;
  }

  private inState(state: "starting" | "ready" | "gone"): Scaler["activity"] {
    return this.activity.filter(({ thread }) => this.workers.stateAt(thread) === state);
  }

  private doneAt(thread: number): number {
    return this.context.sharedState.threads[thread].counts[Count.Polls];
  }
}

function every(ms: number, callback: () => void): ReturnType<typeof setInterval> {
  const timer = setInterval(callback, ms);
  timer.unref?.();
  return timer;
}
