import { performance } from "#host";
import { Count } from "../shared/metrics.js";
import type { SharedState } from "../shared/shared-state.js";

/** About the time that a parked thread takes to answer, a few times over. */
const SPIN_MS = 0.1;

/** One worker's side of the protocol in parking.ts. */
export class WorkerSleep {
  /** Producers may be counting on this worker to look for their jobs. */
  private isSearching = false;
  private announced = false;

  constructor(
    private readonly sharedState: SharedState,
    private readonly thread: number,
    private readonly spinMs = SPIN_MS,
  ) {}

  /** Before looking for work. */
  wakeUp(): void {
    if (!this.announced) return;
    this.announced = false;
    this.sharedState.sleep.withdraw(this.thread);
  }

  /** Before doing anything that may take long. */
  stopSearching(): void {
    if (!this.isSearching) return;
    this.isSearching = false;
    if (this.sharedState.hasSharedWork()) this.sharedState.sleep.wakeOne();
  }

  /** Waits briefly, without sleeping, for work or for the event count to move on from `seen`. Says whether either came. */
  spin(seen: number): boolean {
    const { sharedState, thread } = this;
    if (!sharedState.sleep.startSpinning(thread)) return false;
    this.isSearching = true;
    const { eventCount } = sharedState.threads[thread];
    const until = performance.now() + this.spinMs;
    let found: boolean;
    do found = eventCount.value !== seen || sharedState.hasWorkFor(thread);
    while (!found && performance.now() < until);
    sharedState.sleep.stopSpinning(thread);
    return found;
  }

  /** Says whether the worker may now sleep on its event count. If not, there is work after all. */
  park(hasJobs: boolean): boolean {
    const { sharedState, thread } = this;
    this.announced = this.isSearching = true;
    // Announce first, look second: a producer that missed the announcement has already queued its job.
    sharedState.sleep.announce(thread, hasJobs);
    if (sharedState.hasWorkFor(thread)) return false;
    sharedState.threads[thread].metrics.add(Count.Parks);
    return true;
  }
}
