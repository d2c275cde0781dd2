import type { IndexRing } from "../../../src/shared/queue/index-ring.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Count } from "../shared/metrics.js";
import { FORKS } from "../shared/queues.js";
import type { SharedState } from "../shared/shared-state.js";

const LOW = NORMAL + 1;
/** Of this many claims, one each is first offered to high, normal and low priority, so that no level starves. */
const ROUND = 64;
const URGENT = (1 << (4 * NORMAL)) - 1;

/** The queues of one priority. */
const queuesAt = (level: number): number => 15 << (4 * level);

/** No job was found. */
export const NONE = -1;

/** Decides which of the other threads' jobs a worker takes next, and claims it. */
export class Stealer {
  private claims = 0;
  private urgentSeen: number;
  private urgentLooks = 0;
  /** By priority: the source that goes first next time. */
  private readonly firstSources = PRIORITIES.map(() => 0);

  constructor(
    private readonly sharedState: SharedState,
    private readonly thread: number,
  ) {
    this.urgentSeen = ~sharedState.urgent.value;
  }

  /** Whether a job above normal priority may be waiting. */
  mayBeUrgent(): boolean {
    return this.sharedState.urgent.recent !== this.urgentSeen;
  }

  /** Claims a job above normal priority, or now and then one that those would starve. Returns its slot. */
  claimUrgent(): number {
    const urgent = this.sharedState.urgent.value;
    if (urgent === this.urgentSeen) return NONE;
    // The worker's own forks are in none of these queues, and get their turn this way.
    this.urgentLooks = (this.urgentLooks + 1) % ROUND;
    if (this.urgentLooks === 0) return NONE;
    const slot = this.claim(URGENT | queuesAt(this.favoured));
    if (slot === NONE) this.urgentSeen = urgent;
    return slot;
  }

  /** Claims a job from one of `queues`, and returns its slot. */
  claim(queues: number): number {
    const { sharedState, thread } = this;
    for (let left = Atomics.load(sharedState.used, 0) & queues; left !== 0; ) {
      const id = (left & (left - 1)) === 0 ? 31 - Math.clz32(left) : this.choose(left);
      const slot = id === FORKS ? this.steal() : (sharedState.threads[thread].queues[id] as IndexRing).pop();
      if (slot === NONE) left &= ~(1 << id);
      else if (sharedState.slots.claim(slot, thread)) {
        if (id === FORKS) sharedState.threads[thread].counts[Count.Steals]++;
        this.firstSources[id >> 2] = id + 1;
        this.claims = (this.claims + 1) % ROUND;
        return slot;
      }
    }
    return NONE;
  }

  /** The priority that goes first in this claim. */
  private get favoured(): number {
    return Math.max(0, this.claims - (ROUND - 1 - LOW));
  }

  /** Which of several queues to try. The sources of one priority take turns at going first. */
  private choose(queues: number): number {
    const first = queues & queuesAt(this.favoured) || queues;
    const level = (31 - Math.clz32(first & -first)) >> 2;
    for (let source = this.firstSources[level]; ; source++) {
      const id = 4 * level + (source & 3);
      if ((queues & (1 << id)) !== 0) return id;
    }
  }

  /** Takes a hint. It starts with the next worker, so that thieves spread over their victims. */
  private steal(): number {
    const { deques } = this.sharedState;
    for (let i = 0; i < deques.length - 1; i++) {
      const slot = deques[(this.thread + i) % deques.length].steal();
      // The deque holds floats, with which the arithmetic on a slot would be slow.
      if (slot !== undefined) return slot | 0;
    }
    return NONE;
  }
}
