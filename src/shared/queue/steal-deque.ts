// The deque of David Chase and Yossi Lev, "Dynamic Circular Work-Stealing Deque" (SPAA 2005), at a fixed capacity.
//
// Protocol. The entries lie from `top` up to `bottom`, modulo 2^32. Only the owner writes `bottom` and the cells, so
// it reads them plainly. `top` only grows: a thief reads the cell there, then claims it with a compare-and-swap.
// To pop, the owner lowers `bottom` first and loads `top` second, while a thief loads `top` first and `bottom` second.
// Atomics are sequentially consistent, so either the thief sees the lowered `bottom`, or the owner sees a `top` at
// least as new as the thief's. They can therefore meet only at the last entry, which the owner claims as a thief does.
//
// The owner keeps its latest reading of `top`, which can only overstate what is left. If there is room even by that
// reading, a push needs no new one. If at most one entry is left by that reading, a pop leaves `bottom` alone. So a
// push is usually one atomic operation, and a pop one or two. The reading lives in the buffer, so that it stays fresh
// whichever view the owner uses.
//
// Why plain float64 cells are safe. ECMAScript lets a read that races with a write tear, but gives it no other
// effect: the result is some number. The owner rewrites the cell that a thief is reading only after it has seen `top`
// pass that position. Then the thief's compare-and-swap fails, and it discards what it read. If it succeeds, the read
// was no race: it follows the push through `bottom`, and precedes the cell's reuse through `top`.
//
// As with any 32-bit counter, a thief must not sleep inside `steal` while `top` advances by a multiple of 2^32.
import {
  allocateUnshared,
  ceilPowerOfTwo,
  countBetween,
  HEADER_BYTES,
  LINE_BYTES,
  LINE_WORDS,
  notANumber,
} from "../memory.js";
import { type Layout, Region } from "../region.js";

const TOP = 0;
const BOTTOM = LINE_WORDS;
const TOP_SEEN = 2 * LINE_WORDS;
const COUNTER_BYTES = 3 * LINE_BYTES;

const LAYOUT: Layout = {
  kind: "StealDeque",
  hasNoWaiters: true,
  bodyBytes: (capacity) => COUNTER_BYTES + ceilPowerOfTwo(capacity) * Float64Array.BYTES_PER_ELEMENT,
};

/**
 * A bounded, lock-free deque of numbers: a stack for the thread that owns it, and a queue for those that steal from it.
 *
 * Only one thread at a time, the owner, may `push` and `pop`. This is not checked.
 */
export class StealDeque {
  /** Send this to another thread, and open it there with `StealDeque.from`. */
  readonly buffer: SharedArrayBuffer;
  /** The most numbers that the deque holds. */
  readonly capacity: number;
  readonly #words: Int32Array;
  readonly #cells: Float64Array;
  readonly #mask: number;

  /** Opens the deque whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): StealDeque {
    return new StealDeque(Region.open(LAYOUT, buffer));
  }

  /** @internal An empty deque that stays on this thread, and so needs no shared memory. */
  static unshared(capacity: number): StealDeque {
    return new StealDeque(Region.create(LAYOUT, capacity, 0, allocateUnshared));
  }

  /** An empty deque with room for exactly `capacity` numbers. */
  constructor(capacity: number);
  /** @internal */
  constructor(region: Region);
  constructor(source: number | Region) {
    const { buffer, capacity } = source instanceof Region ? source : Region.create(LAYOUT, source);
    this.buffer = buffer;
    this.capacity = capacity;
    this.#words = new Int32Array(buffer, HEADER_BYTES, 3 * LINE_WORDS);
    this.#cells = new Float64Array(buffer, HEADER_BYTES + COUNTER_BYTES);
    this.#mask = this.#cells.length - 1;
  }

  /** Owner only. Adds `value`, or returns false if the deque is full. */
  push(value: number): boolean {
    if (typeof value !== "number") throw notANumber("StealDeque.push", value);
    const words = this.#words;
    const bottom = words[BOTTOM];
    if (((bottom - words[TOP_SEEN]) | 0) >= this.capacity) {
      words[TOP_SEEN] = Atomics.load(words, TOP);
      if (((bottom - words[TOP_SEEN]) | 0) >= this.capacity) return false;
    }
    this.#cells[bottom & this.#mask] = value;
    Atomics.store(words, BOTTOM, (bottom + 1) | 0);
    return true;
  }

  /** Owner only. Removes the newest number, or returns `undefined` if the deque is empty. */
  pop(): number | undefined {
    const words = this.#words;
    const bottom = words[BOTTOM];
    const newest = (bottom - 1) | 0;
    const topSeen = words[TOP_SEEN];
    if (topSeen === bottom) return undefined;
    if (topSeen === newest) return this.#claimLast(newest);

    Atomics.store(words, BOTTOM, newest);
    const top = Atomics.load(words, TOP);
    words[TOP_SEEN] = top;
    if (((newest - top) | 0) > 0) return this.#cells[newest & this.#mask];

    // Claim first, restore second: a thief that found the deque empty must not find this entry in it again.
    const value = top === newest ? this.#claimLast(newest) : undefined;
    Atomics.store(words, BOTTOM, bottom);
    return value;
  }

  /** Any thread. Removes the oldest number. It retries a lost race, so `undefined` means that the deque was empty. */
  steal(): number | undefined {
    const words = this.#words;
    for (;;) {
      const top = Atomics.load(words, TOP);
      if (((Atomics.load(words, BOTTOM) - top) | 0) <= 0) return undefined;
      // Read first, claim second: once `top` moves, the owner may reuse the cell.
      const value = this.#cells[top & this.#mask];
      if (Atomics.compareExchange(words, TOP, top, (top + 1) | 0) === top) return value;
    }
  }

  /** How many numbers the deque holds. An estimate while other threads are using it. */
  get size(): number {
    return countBetween(Atomics.load(this.#words, TOP), Atomics.load(this.#words, BOTTOM), this.capacity);
  }

  /** @internal Owner only. The entries, oldest first. Thieves may take some of them during the call. */
  snapshot(): number[] {
    const top = Atomics.load(this.#words, TOP);
    const length = countBetween(top, this.#words[BOTTOM], this.capacity);
    return Array.from({ length }, (_, i) => this.#cells[(top + i) & this.#mask]);
  }

  /**
   * @internal Discards the entries, for a new owner whose predecessor died at any instruction, even in here.
   * Thieves may go on stealing: a steal either takes effect before this does, or finds nothing of the old contents.
   */
  reset(): void {
    // An unfinished pop leaves `bottom` one too low, with a thief perhaps about to claim the entry there. One further
    // is past every such claim and never behind `top`. Moving `top` first keeps the deque empty in between.
    const end = (Atomics.load(this.#words, BOTTOM) + 1) | 0;
    // Unlike a store, this reads the last claim, and so orders each thief's read of a cell before that cell's reuse.
    Atomics.exchange(this.#words, TOP, end);
    Atomics.store(this.#words, BOTTOM, end);
    this.#words[TOP_SEEN] = end;
  }

  /** @internal Empties an unshared deque and sets its counters, so that tests can reach the wrap. */
  startAt(position: number): this {
    this.#words[TOP] = this.#words[BOTTOM] = this.#words[TOP_SEEN] = position;
    return this;
  }

  /** Races the thieves for the only entry that can be left. Whoever wins, `top` ends just past it. */
  #claimLast(position: number): number | undefined {
    const end = (position + 1) | 0;
    const won = Atomics.compareExchange(this.#words, TOP, position, end) === position;
    this.#words[TOP_SEEN] = end;
    return won ? this.#cells[position & this.#mask] : undefined;
  }
}
