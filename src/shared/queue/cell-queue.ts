// Queues data that is too wide for one compare-and-swap, by passing the numbers of its cells between two index rings.
// This is the indirection of Nikolaev, "A Scalable, Portable, and Memory-Efficient Lock-Free FIFO Queue" (DISC 2019,
// arXiv 1908.04511).
//
//   free ring ── acquire ──▶ write the cell ── publish ──▶ used ring ── take ──▶ read the cell ── release ──▶ free ring
//
// A cell is in one ring or held by one thread, and each hand-over is an atomic write that the next holder reads. So
// the holder reads and writes its cell with plain accesses, and nothing races with them.
//
// A thread that stops while it holds a cell keeps that cell. With only `capacity` cells, the others would then find
// the queue full too early, and at capacity 1 for good. So there are spare cells, and it is the used ring's limit
// that says "full".

import { ceilPowerOfTwo } from "../memory.js";
import { IndexRing } from "./index-ring.js";

/** How many threads can hold a cell, running, frozen or dead, before the others have less than the full capacity. */
export const SPARE_CELLS = 64;

/** A view of the order and ownership of cells. The cells themselves are the caller's memory. */
export class CellQueue {
  readonly #free: IndexRing;
  readonly #used: IndexRing;
  readonly #cellCount: number;

  /** How many cells the caller provides. */
  static cellCount(capacity: number): number {
    return capacity + SPARE_CELLS;
  }

  /** The memory that the two rings take, in whole lines. */
  static byteLength(capacity: number): number {
    return 2 * IndexRing.byteLength(ringSize(capacity));
  }

  /** Writes nothing. Whoever made the memory calls `initialize` before sharing it. */
  constructor(buffer: SharedArrayBuffer, byteOffset: number, capacity: number) {
    const size = ringSize(capacity);
    this.#free = new IndexRing(buffer, byteOffset, size);
    this.#used = new IndexRing(buffer, byteOffset + IndexRing.byteLength(size), size, capacity, true);
    this.#cellCount = CellQueue.cellCount(capacity);
  }

  /** Makes every cell free, with the counters at `position`. No other thread may be using the queue. */
  initialize(position: number = 0): void {
    this.#used.startAt(position);
    this.#free.startAt(position);
    for (let cell = 0; cell < this.#cellCount; cell++) this.#free.push(cell);
  }

  /** A cell to write, or -1 if none is free. The caller publishes or releases it. */
  acquire(): number {
    return this.#free.pop();
  }

  /** Queues a written cell. If the queue is full or sealed this returns false, and the caller still holds the cell. */
  publish(cell: number): boolean {
    return this.#used.push(cell);
  }

  /** The oldest published cell, or -1 if there is none. The caller reads it, then releases it. */
  take(): number {
    return this.#used.pop();
  }

  /** Gives up a held cell. The free ring has room for all of them, so this cannot fail. */
  release(cell: number): void {
    this.#free.push(cell);
  }

  /** Makes every later `publish` fail. */
  seal(): void {
    this.#used.seal();
  }

  isSealed(): boolean {
    return this.#used.isSealed();
  }

  /** Whether the queue is sealed and empty. */
  isDrained(): boolean {
    return this.#used.isDrained();
  }

  /** The number of published cells. */
  get size(): number {
    return this.#used.size;
  }
}

/** The seal takes an index that no cell has. */
function ringSize(capacity: number): number {
  return ceilPowerOfTwo(CellQueue.cellCount(capacity) + 1);
}
