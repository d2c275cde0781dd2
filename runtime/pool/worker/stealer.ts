import type { IndexRing } from "../../../src/shared/queue/index-ring.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Count } from "../shared/metrics.js";
import { type SharedState, Source } from "../shared/shared-state.js";
import { Admits } from "../shared/sleep.js";

const LOW = NORMAL + 1;
/** Of this many claims, one each is first offered to high, normal and low priority, so that no level starves. */
const ROUND = 64;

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
    return this.sharedState.urgent.value !== this.urgentSeen;
  }

  /** Claims a job above normal priority, or now and then one that those would starve. Returns its slot. */
  claimUrgent(): number {
    const urgent = this.sharedState.urgent.value;
    if (urgent === this.urgentSeen) return NONE;
    // The worker's own forks are in none of these queues, and get their turn this way.
    this.urgentLooks = (this.urgentLooks + 1) % ROUND;
    if (this.urgentLooks === 0) return NONE;
    const slot = this.claimUpTo(NORMAL - 1, Admits.All);
    if (slot === NONE) this.urgentSeen = urgent;
    return slot;
  }

  /** Claims any job that the worker admits, and returns its slot. */
  claim(admits: Admits): number {
    return this.claimUpTo(LOW, admits);
  }

  private claimUpTo(lowest: number, admits: Admits): number {
    const queues = this.sharedState.usedBy(admits);
    const turn = (this.claims % ROUND) - (ROUND - 1 - LOW);
    let slot = turn > 0 ? this.claimAt(turn, queues) : NONE;
    for (let level = 0; slot === NONE && level <= lowest && queues >> (4 * level) !== 0; level++)
      slot = this.claimAt(level, queues);
    if (slot !== NONE) this.claims = (this.claims + 1) % ROUND;
    return slot;
  }

  /** The sources of one level take turns at going first. */
  private claimAt(level: number, queues: number): number {
    const sources = (queues >> (4 * level)) & 15;
    for (let i = 0; sources !== 0 && i < 4; i++) {
      const source = (this.firstSources[level] + i) & 3;
      if ((sources & (1 << source)) === 0) continue;
      const slot =
        source === Source.Forks ? this.steal() : this.claimFrom(this.sharedState.ringOf(source, level, this.thread));
      if (slot === NONE) continue;
      this.firstSources[level] = source + 1;
      return slot;
    }
    return NONE;
  }

  private claimFrom(queue: IndexRing): number {
    for (let slot = queue.pop(); slot >= 0; slot = queue.pop())
      if (this.sharedState.slots.claim(slot, this.thread)) return slot;
    return NONE;
  }

  /** Starts with the next worker, so that thieves spread over their victims. */
  private steal(): number {
    const { deques, slots, threads } = this.sharedState;
    for (let i = 0; i < deques.length - 1; i++) {
      const deque = deques[(this.thread + i) % deques.length];
      for (let slot = deque.steal(); slot !== undefined; slot = deque.steal()) {
        if (!slots.claim(slot, this.thread)) continue;
        threads[this.thread].metrics.add(Count.Steals);
        return slot;
      }
    }
    return NONE;
  }
}
