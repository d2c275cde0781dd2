// `killAfterMs`: finds the jobs and forks that go on after their abort, and has their workers terminated.
//
// An aborted job also waits for its stolen forks, so the one that is late need not be the one that is stuck. A worker
// that has dealt with its aborts, and waits for such a fork, is therefore given as long again after the fork has gone.

import { performance } from "../../host/real-clock.js";
import { killCause } from "../errors.js";
import { generationOf, isAborted, jobKeyOf, threadOf } from "../shared/slots.js";
import type { ThreadContext } from "../thread-context.js";
import { clearInterval, setInterval } from "../timers.js";

const MOST_CHECK_MS = 100;

interface Suspect {
  readonly slot: number;
  readonly state: number;
  since: number;
}

/** Looks at the slots while the pool has jobs, but only after an abort. */
export class Watchdog {
  private timer: ReturnType<typeof setInterval> | undefined = undefined;
  private abortsSeen = 0;
  /** The aborted jobs that still run, by job key. */
  private suspects = new Map<number, Suspect>();

  constructor(
    private readonly context: ThreadContext,
    private readonly killAfterMs: number,
    private readonly kill: (thread: number, cause: Error) => void,
  ) {}

  /** The pool has jobs. */
  start(): void {
    if (this.timer !== undefined) return;
    this.timer = setInterval(() => this.check(), Math.min(this.killAfterMs / 8, MOST_CHECK_MS));
    this.timer.unref?.();
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private check(): void {
    const { sharedState, pending } = this.context;
    const aborts = sharedState.threads.reduce((sum, threadState) => sum + threadState.aborts.value, 0);
    if (aborts !== this.abortsSeen || this.suspects.size > 0) {
      this.abortsSeen = aborts;
      this.findSuspects(performance.now());
      this.killOverdue(performance.now());
    } else if (pending === 0) this.stop();
  }

  private findSuspects(now: number): void {
    const earlier = this.suspects;
    this.suspects = new Map();
    this.context.sharedState.forEachRunning((slot, state) => {
      const key = jobKeyOf(slot, generationOf(state));
      if (isAborted(state)) this.suspects.set(key, earlier.get(key) ?? { slot, state, since: now });
    });
  }

  private killOverdue(now: number): void {
    const { context, killAfterMs } = this;
    const { sharedState } = context;
    const suspects = [...this.suspects.values()];
    const forkOwners = new Set(suspects.map(({ slot }) => sharedState.ownerOf(slot)));
    const waitsForFork = ({ state }: Suspect): boolean => {
      const { aborts, abortsHandled } = sharedState.threads[threadOf(state)];
      return forkOwners.has(threadOf(state)) && aborts.value === abortsHandled.value;
    };
    const overdue = (times: number): Suspect[] => suspects.filter(({ since }) => now - since >= times * killAfterMs);
    // Forks may have been stolen back and forth, so that each worker seems to wait for another.
    const stuck = overdue(1).find((suspect) => !waitsForFork(suspect)) ?? overdue(2).at(-1);
    if (stuck === undefined) return;
    for (const suspect of suspects)
      if (waitsForFork(suspect) || threadOf(suspect.state) === threadOf(stuck.state)) suspect.since = now;
    const label = context.labelOf(stuck.slot, stuck.state, context.jobTable.jobKeys());
    this.kill(threadOf(stuck.state), killCause(label, killAfterMs));
  }
}
