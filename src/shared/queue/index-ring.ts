// A bounded, lock-free queue of small integers for any number of threads: the NCQ of Ruslan Nikolaev, "A Scalable,
// Portable, and Memory-Efficient Lock-Free FIFO Queue" (DISC 2019, arXiv 1908.04511), with a check for "full" added.
//
// Protocol. `head` and `tail` are positions that only grow, modulo 2^32. A position's low bits choose an entry, and
// its high bits are its lap. An entry is one word, `lap | index`, which carries the lap that may write it next:
//
//   entry's lap = position's lap           vacant: the position is yet to be pushed (so zeroed memory is empty)
//   entry's lap = position's lap + size    filled: the position has been pushed
//   anything else                          the position is stale: the ring has gone round since it was read
//
// A push fills the entry at `tail` with one compare-and-swap, then advances `tail`. A pop reads the entry at `head`
// and claims it by advancing `head` with one compare-and-swap. It leaves the entry, which is vacant for the next lap.
//
// Why no thread can stop another. Each operation takes effect in a single instruction, and reserves nothing before
// it. All that a stopped thread can leave undone is to advance `tail`: the next pusher finds that entry filled and
// does so, and poppers never read `tail`. A loop repeats only because some push or pop took effect.
//
// Why nothing is overwritten. A push goes ahead only if `tail - head < limit <= size`. Since `head` only grows, that
// still holds at the compare-and-swap, so the entry's previous lap has been popped.
//
// Sealing. A sealable ring never holds the index `size - 1`, and is sealed by writing that into the vacant entry at its
// end. That is the very word that a push must swap, so each push comes wholly before the seal or fails, and a popper
// that finds the seal at `head` knows that nothing more can come. Its limit is below its size, so that this entry's
// previous lap has been popped.
//
// The one assumption is that of every 32-bit tag: no thread sleeps inside an operation while the ring turns through
// 2^32 positions, and then resumes on the very word that it last saw.
import { countBetween, LINE_BYTES, LINE_WORDS, padToLine } from "../memory.js";

const HEAD = 0;
const TAIL = LINE_WORDS;
/** A recent value of `head`, on the pushers' own line, which spares most pushes a cache miss. */
const HEAD_SEEN = TAIL + 1;
const ENTRIES = 2 * LINE_WORDS;

/** A view of a queue of integers in `[0, size)`. It trusts its callers with that range. */
export class IndexRing {
  readonly #words: Int32Array;
  readonly #size: number;
  readonly #mask: number;
  readonly #limit: number;
  /** The index that marks the seal, or -1 if the ring has no use for one. */
  readonly #seal: number;

  /** The memory that a ring of `size` entries takes, in whole lines. */
  static byteLength(size: number): number {
    return 2 * LINE_BYTES + padToLine(size * Int32Array.BYTES_PER_ELEMENT);
  }

  /** Writes nothing. `size` is a power of two, and every view of a ring is given the same arguments. */
  constructor(buffer: SharedArrayBuffer, byteOffset: number, size: number, limit: number = size, sealable = false) {
    if (size < 1 || (size & (size - 1)) !== 0 || limit < 1 || limit > size) {
      throw new RangeError(`IndexRing: size (${size}) must be a power of two, and limit (${limit}) from 1 to size.`);
    }
    this.#words = new Int32Array(buffer, byteOffset, ENTRIES + size);
    this.#size = size;
    this.#mask = size - 1;
    this.#limit = limit;
    this.#seal = sealable ? size - 1 : -1;
  }

  /** Appends `index`, or returns false if the ring holds `limit` entries or is sealed. */
  push(index: number): boolean {
    const words = this.#words;
    const mask = this.#mask;
    for (;;) {
      const tail = Atomics.load(words, TAIL);
      const slot = ENTRIES + (tail & mask);
      const entry = Atomics.load(words, slot);
      if (((entry ^ tail) & ~mask) === 0) {
        if ((entry & mask) === this.#seal) return false;
        // `head` only grows, so an old reading can only overstate what the ring holds.
        if ((tail - Atomics.load(words, HEAD_SEEN)) >>> 0 >= this.#limit && this.#isFull(tail)) return false;
        const filled = ((tail + this.#size) & ~mask) | index;
        // The winner may have been a seal, which `tail` must not pass.
        if (Atomics.compareExchange(words, slot, entry, filled) !== entry) continue;
        Atomics.compareExchange(words, TAIL, tail, (tail + 1) | 0);
        return true;
      }
      // Another push has this position, and its thread may never run again.
      Atomics.compareExchange(words, TAIL, tail, (tail + 1) | 0);
    }
  }

  /** Removes the oldest index, or returns -1 if the ring is empty. */
  pop(): number {
    const words = this.#words;
    const mask = this.#mask;
    for (;;) {
      const head = Atomics.load(words, HEAD);
      const entry = Atomics.load(words, ENTRIES + (head & mask));
      if (((entry ^ head) & ~mask) === 0) return -1;
      // An entry of a later lap means that `head` has moved, so this fails for it too.
      if (Atomics.compareExchange(words, HEAD, head, (head + 1) | 0) === head) return entry & mask;
    }
  }

  /** Makes every later push fail. Only for a sealable ring. */
  seal(): void {
    for (;;) {
      const { slot, entry } = this.#end();
      if (Atomics.compareExchange(this.#words, slot, entry, entry | this.#seal) === entry) return;
    }
  }

  isSealed(): boolean {
    return this.#hasSeal(this.#end().entry);
  }

  /** Whether the ring is sealed and empty, which it then is for good. */
  isDrained(): boolean {
    const head = Atomics.load(this.#words, HEAD);
    const entry = Atomics.load(this.#words, this.#slot(head));
    return this.#isVacant(entry, head) && this.#hasSeal(entry);
  }

  /** The number of entries: exact while no thread is running an operation, otherwise an estimate. */
  get size(): number {
    const head = Atomics.load(this.#words, HEAD);
    const tail = Atomics.load(this.#words, TAIL);
    const lag = this.#isFilled(Atomics.load(this.#words, this.#slot(tail)), tail) ? 1 : 0;
    return countBetween(head, tail + lag, this.#limit);
  }

  /** Two loads. The answer was true at some moment during the call, wherever other threads have stopped. */
  isEmpty(): boolean {
    const head = Atomics.load(this.#words, HEAD);
    return ((Atomics.load(this.#words, ENTRIES + (head & this.#mask)) ^ head) & ~this.#mask) === 0;
  }

  /**
   * The entries, oldest first: all that stay in the ring throughout the call, and none that was never in it during
   * the call. An index that is popped and pushed again meanwhile may appear twice.
   */
  snapshot(): number[] {
    const indices: number[] = [];
    const head = Atomics.load(this.#words, HEAD);
    for (let position = head; position < head + this.#limit; position++) {
      const entry = Atomics.load(this.#words, this.#slot(position));
      if (this.#isVacant(entry, position)) break;
      if (this.#isFilled(entry, position)) indices.push(entry & this.#mask);
    }
    return indices;
  }

  /** Empties the ring and sets its counters, so that tests can reach the wrap. No other thread may be using it. */
  startAt(position: number): this {
    this.#words[HEAD] = this.#words[HEAD_SEEN] = this.#words[TAIL] = position;
    for (let next = position; next < position + this.#size; next++) this.#words[this.#slot(next)] = next & ~this.#mask;
    return this;
  }

  /** The first vacant entry, which is past `tail` if a push has yet to advance that. */
  #end(): { slot: number; entry: number } {
    for (;;) {
      const tail = Atomics.load(this.#words, TAIL);
      const slot = this.#slot(tail);
      const entry = Atomics.load(this.#words, slot);
      if (this.#isVacant(entry, tail)) return { slot, entry };
      Atomics.compareExchange(this.#words, TAIL, tail, (tail + 1) | 0);
    }
  }

  #isFull(tail: number): boolean {
    const words = this.#words;
    return ((tail - Atomics.store(words, HEAD_SEEN, Atomics.load(words, HEAD))) | 0) >= this.#limit;
  }

  #hasSeal(entry: number): boolean {
    return (entry & this.#mask) === this.#seal;
  }

  #slot(position: number): number {
    return ENTRIES + (position & this.#mask);
  }

  /** `push`, `pop` and `isEmpty` spell this out, since a pool under low load runs them unoptimised. */
  #isVacant(entry: number, position: number): boolean {
    return ((entry ^ position) & ~this.#mask) === 0;
  }

  #isFilled(entry: number, position: number): boolean {
    return this.#isVacant(entry, position + this.#size);
  }
}
