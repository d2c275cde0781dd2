// When each task was spawned. A field for that would make every task larger, and a look at the clock would double the
// cost of a spawn. Ids rise with time, so one look serves a run of them.

import { asManual, type Clock } from "../../src/time/clock.js";

const SPAWNS_PER_LOOK = 32;
const SPARE_ENTRIES = 1024;
const NEVER = 2 ** 30 - 1;

/** A log of the times at which ids were given out. */
export class SpawnTimes {
  /** The first id that needs a new look at the clock. */
  due = 0;
  /** The first id whose look has been put off, or 0. */
  private postponed = 0;
  /** The ids from `firstIds[i]` on were given out at `times[i]`. */
  private firstIds: number[] = [];
  private times: number[] = [];
  private readonly stride: number;

  constructor(
    private readonly clock: Clock,
    private readonly live: { readonly size: number; toArray(): readonly { readonly id: number }[] },
  ) {
    this.stride = asManual(clock) === undefined ? SPAWNS_PER_LOOK : 1;
  }

  /** The ids from `id` on are polled within microtasks. Most of their tasks end then, and never need a time. */
  postpone(id: number): void {
    this.postponed ||= id;
    this.due = Math.max(NEVER, 2 * id);
  }

  timeMayHavePassed(): void {
    if (this.postponed === 0) this.due = 0;
  }

  endOfDrain(): void {
    if (this.postponed > 0 && this.live.size > 0) this.record(this.postponed);
    this.postponed = this.due = 0;
  }

  /** Notes the time for `id`, which is `due`. */
  record(id: number): void {
    const now = this.clock.now();
    this.due = id + this.stride;
    if (now === this.times.at(-1)) return;
    if (this.times.length > SPARE_ENTRIES + 2 * this.live.size) this.prune();
    this.firstIds.push(id);
    this.times.push(now);
  }

  /** How long ago `id`, which is live, was given out. */
  ageOf(id: number): number {
    if (this.postponed > 0 && id >= this.postponed) return 0;
    return this.clock.now() - this.times[this.entryOf(id)];
  }

  private entryOf(id: number): number {
    let low = 0;
    for (let high = this.firstIds.length; high - low > 1; ) {
      const middle = (low + high) >>> 1;
      if (this.firstIds[middle] <= id) low = middle;
      else high = middle;
    }
    return low;
  }

  private prune(): void {
    const needed = new Set(this.live.toArray().map(({ id }) => this.entryOf(id)));
    this.firstIds = this.firstIds.filter((_, entry) => needed.has(entry));
    this.times = this.times.filter((_, entry) => needed.has(entry));
  }
}
