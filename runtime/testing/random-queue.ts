import type { ReadyQueue } from "../executor/run-queue.js";
import { NO_KEY } from "../executor/slab.js";

/** Numbers in [0, 1) that depend on `seed` alone: a Weyl sequence through MurmurHash3's finaliser. */
export function seededRandom(seed: number): () => number {
  let state = mix(seed ^ mix(Math.floor(seed / 2 ** 32)));
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return mix(state) / 2 ** 32;
  };
}

function mix(word: number): number {
  const a = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return (b ^ (b >>> 16)) >>> 0;
}

/**
 * A run queue in which any ready task may be next, whatever its priority. A tick is as long as usual, but a task that
 * wakes during it joins the draw at once, so one task can get many turns ahead of another.
 */
export class RandomQueue implements ReadyQueue {
  private readonly keys: number[] = [];
  private due = 0;

  constructor(private readonly random: () => number) {}

  get size(): number {
    return this.keys.length;
  }

  isEmpty(): boolean {
    return this.size === 0;
  }

  hasDue(): boolean {
    return this.due > 0;
  }

  push(key: number): void {
    this.keys.push(key);
  }

  pushSpecial(key: number): void {
    this.push(key);
  }

  beginTick(): void {
    this.due = this.keys.length;
  }

  rollOver(): boolean {
    return false;
  }

  take(): number {
    if (this.due === 0) return NO_KEY;
    const { keys } = this;
    const index = Math.floor(this.random() * keys.length);
    const key = keys[index];
    keys[index] = keys[keys.length - 1];
    keys.pop();
    this.due--;
    return key;
  }
}
