// A ring for one producer and one consumer, after Lamport, "Specifying Concurrent Program Modules" (TOPLAS 1983).
//
// Protocol. The cells from `head` up to `tail` belong to the consumer, the rest to the producer. Each side works on its
// own cells, and hands them over with one store to its own counter. It remembers the other's counter, and loads that
// again only when the ring seems full or empty, which spares most operations a cache miss (Lee, Bu and Chandranmenon,
// "A Lock-Free, Cache-Efficient Multi-Core Synchronization Mechanism for Line-Rate Network Traffic Monitoring", 2010).
//
// Why it is right. A counter only grows (modulo 2^32), so an old reading can only understate what a side owns. The
// store that hands a cell over is read by the load that receives it, so no plain access to a cell races. A side reads
// its own counter plainly, since nobody else writes it. Nothing retries or waits: every operation is wait-free.
import { show } from "../../util/checks.js";
import { ceilPowerOfTwo, countBetween, HEADER_BYTES, LINE_BYTES, LINE_WORDS, notANumber } from "../memory.js";
import { type Layout, Region } from "../region.js";

const HEAD = 0;
const TAIL = LINE_WORDS;
/** What each side last read of the other's counter. Only that side touches it. */
const TAIL_SEEN = 2 * LINE_WORDS;
const HEAD_SEEN = 3 * LINE_WORDS;
const COUNTER_BYTES = 4 * LINE_BYTES;

const LAYOUT: Layout = {
  kind: "RingBuffer",
  bodyBytes: (capacity) => COUNTER_BYTES + ceilPowerOfTwo(capacity) * Float64Array.BYTES_PER_ELEMENT,
};

/**
 * A bounded, wait-free, first-in, first-out queue of numbers between two threads.
 *
 * Only one thread at a time may produce (`push`, `write`), and only one consume (`pop`, `read`). This is not checked.
 */
export class RingBuffer {
  /** Send this to another thread, and open it there with `RingBuffer.from`. */
  readonly buffer: SharedArrayBuffer;
  /** The most numbers that the ring holds. */
  readonly capacity: number;
  readonly #words: Int32Array;
  readonly #cells: Float64Array;
  readonly #mask: number;

  /** Opens the ring whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): RingBuffer {
    return new RingBuffer(Region.open(LAYOUT, buffer));
  }

  /** An empty ring with room for exactly `capacity` numbers. */
  constructor(capacity: number);
  /** @internal */
  constructor(region: Region);
  constructor(source: number | Region) {
    const { buffer, capacity } = source instanceof Region ? source : Region.create(LAYOUT, source);
    this.buffer = buffer;
    this.capacity = capacity;
    this.#words = new Int32Array(buffer, HEADER_BYTES, 4 * LINE_WORDS);
    this.#cells = new Float64Array(buffer, HEADER_BYTES + COUNTER_BYTES);
    this.#mask = this.#cells.length - 1;
  }

  /** Producer only. Appends `value`, or returns false if the ring is full. */
  push(value: number): boolean {
    if (typeof value !== "number") throw notANumber("RingBuffer.push", value);
    const tail = this.#words[TAIL];
    if (this.#roomAfter(tail, 1) === 0) return false;
    this.#cells[tail & this.#mask] = value;
    Atomics.store(this.#words, TAIL, (tail + 1) | 0);
    return true;
  }

  /** Consumer only. Removes the oldest number, or returns `undefined` if the ring is empty. */
  pop(): number | undefined {
    const head = this.#words[HEAD];
    if (this.#heldFrom(head, 1) === 0) return undefined;
    const value = this.#cells[head & this.#mask];
    Atomics.store(this.#words, HEAD, (head + 1) | 0);
    return value;
  }

  /**
   * Producer only. Appends as many of `values` as fit, and returns how many. The consumer sees them all at once.
   * If one of them is not a number, this throws and appends none.
   */
  write(values: ArrayLike<number>): number {
    const tail = this.#words[TAIL];
    const count = this.#roomAfter(tail, checkSource(values).length);
    for (let i = 0; i < count; i++) {
      const value = values[i];
      if (typeof value !== "number") throw notANumber("RingBuffer.write", value);
      this.#cells[(tail + i) & this.#mask] = value;
    }
    if (count > 0) Atomics.store(this.#words, TAIL, (tail + count) | 0);
    return count;
  }

  /** Consumer only. Moves up to `into.length` of the oldest numbers to the start of `into`, and returns how many. */
  read(into: Float64Array | number[]): number {
    const head = this.#words[HEAD];
    const count = this.#heldFrom(head, checkTarget(into).length);
    for (let i = 0; i < count; i++) into[i] = this.#cells[(head + i) & this.#mask];
    if (count > 0) Atomics.store(this.#words, HEAD, (head + count) | 0);
    return count;
  }

  /** How many numbers the ring holds. An estimate while another thread is using it. */
  get size(): number {
    return countBetween(Atomics.load(this.#words, HEAD), Atomics.load(this.#words, TAIL), this.capacity);
  }

  /** @internal Empties an unshared ring and sets its counters, so that tests can reach the wrap. */
  startAt(position: number): this {
    for (const word of [HEAD, TAIL, HEAD_SEEN, TAIL_SEEN]) this.#words[word] = position;
    return this;
  }

  /** How many of the `wanted` cells from `tail` on are the producer's. */
  #roomAfter(tail: number, wanted: number): number {
    const words = this.#words;
    if (this.capacity - ((tail - words[HEAD_SEEN]) | 0) >= wanted) return wanted;
    words[HEAD_SEEN] = Atomics.load(words, HEAD);
    return Math.min(wanted, this.capacity - ((tail - words[HEAD_SEEN]) | 0));
  }

  /** How many of the `wanted` cells from `head` on are the consumer's. */
  #heldFrom(head: number, wanted: number): number {
    const words = this.#words;
    if (((words[TAIL_SEEN] - head) | 0) >= wanted) return wanted;
    words[TAIL_SEEN] = Atomics.load(words, TAIL);
    return Math.min(wanted, (words[TAIL_SEEN] - head) | 0);
  }
}

function checkSource(values: ArrayLike<number>): ArrayLike<number> {
  if (typeof values === "object" && values !== null && Number.isInteger(values.length) && values.length >= 0) {
    return values;
  }
  throw new TypeError(`RingBuffer.write: expected an array or a typed array, not ${show(values)}.`);
}

/** Any other typed array would silently round what it is given. The tag, unlike `instanceof`, works across realms. */
function checkTarget(into: Float64Array | number[]): Float64Array | number[] {
  if (Array.isArray(into) || into?.[Symbol.toStringTag] === "Float64Array") return into;
  throw new TypeError(`RingBuffer.read: expected an array or a Float64Array, not ${show(into)}.`);
}
