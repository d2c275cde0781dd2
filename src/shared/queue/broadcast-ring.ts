// One ring that many threads write and every subscriber reads. Each subscriber has a cursor of its own, as in the LMAX
// Disruptor (Thompson and others, 2011). The entries name cells, as in a CellQueue, so that no thread waits for another.
//
//   tail:      position, closed bit         how many messages have been sent
//   entries:   lap, cell                    one for each of the latest `size` positions
//   seats:     owner | cursor               a line each. The owner counts up, and is odd while the seat is taken
//
// Sending. A sender writes a free cell, swaps it into the entry at the tail, frees the cell that was there, and moves the
// tail on. Any sender that finds the entry filled moves the tail for it. A message counts once the tail has passed it,
// so one that loses a race with `close`, which marks the same word, is never seen.
//
// Receiving. A subscriber copies the cell, and then checks that the entry still names it, as with a seqlock. The check is
// a write (Boehm, "Can Seqlocks Get Along with Programming Language Memory Models?", 2012), which orders the copy before
// the swap that frees the cell. The message is taken when the cursor has been swapped.
//
// Room. A sender that waits may write position p once every cursor is past p - capacity. It reads the tail before the
// seats. A subscriber takes its seat, stores a cursor that is not ahead of the tail, and only then reads the tail that it
// starts from. So one whose cursor the sender has not seen starts no earlier than the sender's tail.

import { ceilPowerOfTwo, LINE_BYTES, LINE_WORDS, padToLine } from "../memory.js";
import { SPARE_CELLS } from "./cell-queue.js";
import { IndexRing } from "./index-ring.js";

/** Positions wrap at 31 bits, which leaves the tail its closed bit. */
const POSITIONS = 0x7fffffff;
const CLOSED = 1 << 31;
const TAIL = 0;
/** How many seats have ever been taken, so that senders need not look at the others. */
const SEATS_USED = 1;
const OWNER = 0;
const CURSOR = 1;
/** The most subscribers at one time. */
export const SEATS = 64;
const ENTRIES = (1 + SEATS) * LINE_WORDS;

/** What `read` gives when it has no message. A positive number instead says how many were missed. */
export const enum Unread {
  Empty = 0,
  Ended = -1,
}

const distance = (from: number, to: number): number => (to - from) & POSITIONS;
const cellCount = (capacity: number): number => ceilPowerOfTwo(capacity) + SPARE_CELLS;
/** A subscriber's id is its seat and the owner that it made. */
const seatOf = (id: number): number => (1 + (id % SEATS)) * LINE_WORDS;
const ownerOf = (id: number): number => Math.floor(id / SEATS) | 0;

/** The bytes of the tail, the seats, the entries and the cells' lengths. */
function wordBytes(capacity: number): number {
  return (1 + SEATS) * LINE_BYTES + padToLine(4 * (ceilPowerOfTwo(capacity) + cellCount(capacity)));
}

/** A view of such a ring of byte strings. Nothing in it waits or wakes. */
export class BroadcastRing {
  private readonly free: IndexRing;
  private readonly words: Int32Array;
  private readonly cells: Uint8Array;
  private readonly size: number;
  /** An entry has its cell in the low bits, and its lap above them. */
  private readonly cellMask: number;
  private readonly lapScale: number;
  /** There was room up to this position at the last look, and so there still is. */
  private roomUntil = -1;
  private copy: Uint8Array | undefined = undefined;

  static byteLength(capacity: number, cellBytes: number): number {
    const cells = cellCount(capacity);
    return wordBytes(capacity) + IndexRing.byteLength(ceilPowerOfTwo(cells)) + cells * cellBytes;
  }

  /** Writes nothing. Whoever made the memory calls `initialize` before sharing it. */
  constructor(
    buffer: SharedArrayBuffer,
    byteOffset: number,
    private readonly capacity: number,
    private readonly cellBytes: number,
  ) {
    const freeSize = ceilPowerOfTwo(cellCount(capacity));
    const freeAt = byteOffset + wordBytes(capacity);
    this.size = ceilPowerOfTwo(capacity);
    this.cellMask = freeSize - 1;
    this.lapScale = freeSize / this.size;
    this.words = new Int32Array(buffer, byteOffset, wordBytes(capacity) / 4);
    this.free = new IndexRing(buffer, freeAt, freeSize);
    this.cells = new Uint8Array(buffer, freeAt + IndexRing.byteLength(freeSize));
  }

  /** Gives each entry a cell of the lap before `start`, and frees the rest. No other thread may be using the ring. */
  initialize(start: number = 0): void {
    const { words, size } = this;
    words[TAIL] = start;
    for (let cell = 0; cell < size; cell++) words[this.slot(start + cell)] = this.lap(start + cell - size) | cell;
    this.free.startAt(0);
    for (let cell = size; cell < cellCount(this.capacity); cell++) this.free.push(cell);
  }

  get closed(): boolean {
    return Atomics.load(this.words, TAIL) < 0;
  }

  close(): void {
    Atomics.or(this.words, TAIL, CLOSED);
  }

  /** The id of a new subscriber, or -1 if every seat is taken. */
  subscribe(): number {
    const { words } = this;
    for (let index = 0; index < SEATS; index++) {
      Atomics.compareExchange(words, SEATS_USED, index, index + 1);
      const seat = seatOf(index);
      const owner = Atomics.load(words, seat + OWNER) & ~1;
      if (Atomics.compareExchange(words, seat + OWNER, owner, owner + 1) !== owner) continue;
      for (let pass = 0; pass < 2; pass++) Atomics.store(words, seat + CURSOR, Atomics.load(words, TAIL) & POSITIONS);
      return ((owner + 1) >>> 0) * SEATS + index;
    }
    return -1;
  }

  /** Does nothing if it has left already, even if another has its seat now. */
  unsubscribe(id: number): void {
    Atomics.compareExchange(this.words, seatOf(id) + OWNER, ownerOf(id) | 1, (ownerOf(id) | 1) + 1);
  }

  /** A cell for `write`, or -1 if none is free. */
  acquire(): number {
    return this.free.pop();
  }

  /**
   * Sends in `cell`, unless the ring is closed, or has no room and may not `overrun`. Says whether it did. Either way it
   * frees one cell.
   */
  write(cell: number, message: Uint8Array, overrun: boolean): boolean {
    this.cells.set(message, cell * this.cellBytes);
    const { words, cellMask } = this;
    words[ENTRIES + this.size + cell] = message.length;
    for (;;) {
      const tail = Atomics.load(words, TAIL);
      if (tail < 0) break;
      const slot = this.slot(tail);
      const entry = Atomics.load(words, slot);
      if ((entry & ~cellMask) !== this.lap(tail - this.size)) this.moveTail(tail);
      else if (overrun || this.hasRoom(tail)) {
        if (Atomics.compareExchange(words, slot, entry, this.lap(tail) | cell) !== entry) continue;
        const found = this.moveTail(tail);
        this.free.push(entry & cellMask);
        return found !== (tail | CLOSED);
      } else if (Atomics.load(words, TAIL) === tail) break;
    }
    this.free.push(cell);
    return false;
  }

  /** A copy of the subscriber's next message, good until the next call. Or else an `Unread`, or how many it missed. */
  read(id: number): Uint8Array | number {
    const { words } = this;
    const seat = seatOf(id);
    for (;;) {
      const cursor = Atomics.load(words, seat + CURSOR);
      const tail = Atomics.load(words, TAIL);
      // Looked at last: a later owner then starts at or after this tail, so the swap below cannot take its message.
      if (Atomics.load(words, seat + OWNER) !== ownerOf(id)) return Unread.Ended;
      const unread = distance(cursor, tail);
      if (unread === 0) return tail < 0 ? Unread.Ended : Unread.Empty;
      const found = unread > this.capacity ? unread - this.capacity : (this.copyOf(cursor) ?? 1);
      const next = (cursor + (typeof found === "number" ? found : 1)) & POSITIONS;
      if (Atomics.compareExchange(words, seat + CURSOR, cursor, next) === cursor) return found;
    }
  }

  /** Nothing, if the message has been overwritten. */
  private copyOf(position: number): Uint8Array | undefined {
    const { words, cells } = this;
    const slot = this.slot(position);
    const entry = Atomics.load(words, slot);
    if ((entry & ~this.cellMask) !== this.lap(position)) return undefined;
    const cell = entry & this.cellMask;
    const start = cell * this.cellBytes;
    const length = words[ENTRIES + this.size + cell];
    this.copy ??= new Uint8Array(this.cellBytes);
    const { copy } = this;
    // For a few bytes, making the subarray would cost more than the loop.
    if (length > 64) copy.set(cells.subarray(start, start + length));
    else for (let i = 0; i < length; i++) copy[i] = cells[start + i];
    return Atomics.compareExchange(words, slot, entry, entry) === entry ? copy : undefined;
  }

  /** Returns the tail that it found. */
  private moveTail(tail: number): number {
    return Atomics.compareExchange(this.words, TAIL, tail, (tail + 1) & POSITIONS);
  }

  /** May say no by mistake if the tail has moved on. */
  private hasRoom(tail: number): boolean {
    const { words, capacity } = this;
    if (this.roomUntil >= 0 && distance(tail + 1, this.roomUntil) < capacity) return true;
    let most = 0;
    for (let index = Atomics.load(words, SEATS_USED) - 1; index >= 0; index--) {
      const seat = seatOf(index);
      if ((Atomics.load(words, seat + OWNER) & 1) === 0) continue;
      most = Math.max(most, distance(Atomics.load(words, seat + CURSOR), tail));
    }
    this.roomUntil = (tail + capacity - Math.min(most, capacity)) & POSITIONS;
    return most < capacity;
  }

  private slot(position: number): number {
    return ENTRIES + (position & (this.size - 1));
  }

  private lap(position: number): number {
    return Math.imul(position & -this.size, this.lapScale);
  }
}
