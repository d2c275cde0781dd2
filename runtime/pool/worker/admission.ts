// Whether a worker takes another of thread 0's jobs. A job that has started cannot be stolen, so this is the only
// moment at which jobs that wait before they work can be spread evenly.
//
// A worker leaves new jobs to one that has fewer. Nobody can tell whether that one is free, as a callback may keep its
// thread at any time. So the first notifies it, and takes the jobs itself if the other has not looked for them within
// PATIENCE_MS. A worker that leaves jobs in the queue sets a timer before it sleeps, so no job depends on the other.

import { performance } from "#host";
import { Count, type WorkerMetrics } from "../shared/metrics.js";
import type { SharedState } from "../shared/shared-state.js";
import { Admits } from "../shared/sleep.js";

const PATIENCE_MS = 5;
/** Loads this close count as equal, so that workers with many jobs need not take turns at each one. */
const EVEN = 1.25;

/** One worker's count of its jobs, and its view of the others'. */
export class Admission {
  /** Thread 0's jobs that have started here and not finished. */
  private load = 0;
  private readonly metrics: WorkerMetrics;
  /** For each other worker: its `Count.Looks` when this one last notified it, and the time of that. */
  private readonly others: { thread: number; looks: number; since: number }[];

  constructor(
    private readonly sharedState: SharedState,
    thread: number,
    private readonly limit: number,
    private readonly patienceMs = PATIENCE_MS,
  ) {
    this.metrics = sharedState.threads[thread].metrics;
    this.others = sharedState.threads.flatMap((_, other) =>
      other === 0 || other === thread ? [] : { thread: other, looks: -1, since: 0 },
    );
  }

  get isFull(): boolean {
    return this.load >= this.limit;
  }

  /** Counts a job in or out. */
  add(change: number): void {
    this.load += change;
    this.metrics.set(Count.Load, this.load);
  }

  /** The worker has taken a job, or found none. */
  looked(): void {
    this.metrics.add(Count.Looks);
  }

  decide(): Admits {
    if (this.load === 0) return Admits.All;
    if (this.isFull) return Admits.None;
    return this.sharedState.hasNewJobs(0) && this.defers() ? Admits.Bound : Admits.All;
  }

  private defers(): boolean {
    for (const other of this.others) {
      const { metrics, eventCount } = this.sharedState.threads[other.thread];
      if (metrics.get(Count.Load) * EVEN >= this.load) continue;
      const now = performance.now();
      if (other.looks !== metrics.get(Count.Looks)) {
        other.looks = metrics.get(Count.Looks);
        other.since = now;
        eventCount.notify();
      }
      if (now - other.since < this.patienceMs) return true;
    }
    return false;
  }
}
