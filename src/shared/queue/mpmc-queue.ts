// A queue of numbers for any number of threads: a float64 for each cell of a CellQueue, after Nikolaev, "A Scalable,
// Portable, and Memory-Efficient Lock-Free FIFO Queue" (DISC 2019, arXiv 1908.04511).
//
// A push writes a cell that it alone holds, and takes effect when it publishes it. A pop takes effect when it takes a
// cell, which it then reads alone. No thread ever waits for a value to be written, as it does in a ring with a
// sequence number in each slot, so the queue is lock-free because its index rings are.

import { HEADER_BYTES, notANumber } from "../memory.js";
import { type Layout, Region } from "../region.js";
import { CellQueue } from "./cell-queue.js";

const LAYOUT: Layout = {
  kind: "MpmcQueue",
  bodyBytes: (capacity) =>
    CellQueue.byteLength(capacity) + CellQueue.cellCount(capacity) * Float64Array.BYTES_PER_ELEMENT,
};

/**
 * A bounded first-in, first-out queue of numbers that any thread may push to and pop from.
 *
 * It is lock-free: a thread that freezes or dies inside an operation stops no other. Up to 64 may do so before the
 * rest have less than the full capacity.
 */
export class MpmcQueue {
  /** Send this to another thread, and open it there with `MpmcQueue.from`. */
  readonly buffer: SharedArrayBuffer;
  /** The most numbers that the queue holds. */
  readonly capacity: number;
  readonly #queue: CellQueue;
  readonly #cells: Float64Array;

  /** Opens the queue whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): MpmcQueue {
    return new MpmcQueue(Region.open(LAYOUT, buffer));
  }

  /** An empty queue with room for exactly `capacity` numbers. */
  constructor(capacity: number);
  /** @internal */
  constructor(region: Region);
  constructor(source: number | Region) {
    const { buffer, capacity } = source instanceof Region ? source : Region.create(LAYOUT, source);
    this.buffer = buffer;
    this.capacity = capacity;
    this.#queue = new CellQueue(buffer, HEADER_BYTES, capacity);
    this.#cells = new Float64Array(buffer, HEADER_BYTES + CellQueue.byteLength(capacity));
    if (!(source instanceof Region)) this.#queue.initialize();
  }

  /** Appends `value`, or returns false if the queue is full. */
  push(value: number): boolean {
    if (typeof value !== "number") throw notANumber("MpmcQueue.push", value);
    const cell = this.#queue.acquire();
    if (cell < 0) return false;
    this.#cells[cell] = value;
    if (this.#queue.publish(cell)) return true;
    this.#queue.release(cell);
    return false;
  }

  /** Removes the oldest number, or returns `undefined` if the queue is empty. */
  pop(): number | undefined {
    const cell = this.#queue.take();
    if (cell < 0) return undefined;
    const value = this.#cells[cell];
    this.#queue.release(cell);
    return value;
  }

  /** How many numbers the queue holds. An estimate while other threads are using it. */
  get size(): number {
    return this.#queue.size;
  }

  /** @internal Empties an unshared queue and sets its counters, so that tests can reach the wrap. */
  startAt(position: number): this {
    this.#queue.initialize(position);
    return this;
  }
}
