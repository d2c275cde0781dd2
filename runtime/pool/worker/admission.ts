// Whether a worker takes another of thread 0's jobs. A job that has started cannot be stolen, so this is the only
// moment at which jobs that wait before they work can be spread evenly.
//
// A worker leaves new jobs to one that has fewer. Nobody can tell whether that one is free, as a callback may keep its
// thread at any time. So the first notifies it, and takes the jobs itself if the other has not looked for them within
// PATIENCE_MS. A worker that leaves jobs in the queue sets a timer before it sleeps, so no job depends on the other.

import { threads } from "#threads";
import { Count, type Counts } from "../shared/metrics.js";
import { Queues } from "../shared/queues.js";
import type { SharedState } from "../shared/shared-state.js";

const PATIENCE_MS = 5;
/** Loads this close count as equal, so that workers with many jobs need not take turns at each one. */
const EVEN = 1.25;

/** One worker's count of its jobs, and its view of the others'. */
export class Admission {
  /** Thread 0's jobs that have started here and not finished. */
  private load = 0;
  private readonly counts: Counts;
  /** For each other worker: its `Count.Looks` when this one last notified it, and the time of that. */
  private readonly others: { thread: number; looks: number; since: number }[];

  constructor(
    private readonly sharedState: SharedState,
    thread: number,
    private readonly limit: number,
    private readonly patienceMs = PATIENCE_MS,
  ) {
    this.counts = sharedState.threads[thread].counts;
    this.others = sharedState.threads.flatMap((_, other) =>
      other === 0 || other === thread ? [] : { thread: other, looks: -1, since: 0 },
    );
  }

  get isFull(): boolean {
    return this.load >= this.limit;
  }

  /** Counts a job in or out, and says whether the worker was full before. */
  add(change: number): boolean {
    const wasFull = this.load >= this.limit;
    this.load += change;
    this.counts[Count.Load] = this.load;
    return wasFull;
  }

  /** The queues that it takes jobs from now. */
  decide(): Queues {
    if (this.load === 0) return Queues.All;
    if (this.isFull) return Queues.Started;
    return this.sharedState.hasJobIn(Queues.Any, 0) && this.defers() ? Queues.AllButAny : Queues.All;
  }

  private defers(): boolean {
    for (const other of this.others) {
      const { counts, eventCount } = this.sharedState.threads[other.thread];
      if (counts[Count.Load] * EVEN >= this.load) continue;
      const now = threads.now();
      if (other.looks !== counts[Count.Looks]) {
        other.looks = counts[Count.Looks];
        other.since = now;
        eventCount.notify();
      }
      if (now - other.since < this.patienceMs) return true;
    }
    return false;
  }
}
