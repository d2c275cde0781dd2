// What every shared object has in common: one SharedArrayBuffer that says what it holds.
//
//   line 0:  MAGIC | kind | capacity | cell bytes | id, id      written before any other thread can have the buffer
//   line 1…: the object's own words and cells
//
// The header never changes, so plain reads of it are safe, and the buffer alone is enough to revive the object on
// another thread.

import { checkCount, show } from "../util/checks.js";
import { allocate, HEADER_BYTES, LINE_BYTES, LINE_WORDS } from "./memory.js";

/** Keeps the distance between any two live counters well inside a signed 32-bit difference. */
export const MAX_CAPACITY = 2 ** 28;

/** "Rous" in ASCII. */
const MAGIC = 0x526f7573;

/** A header holds a position in this list, so new kinds go at the end. */
const KINDS = [
  "MpmcQueue",
  "RingBuffer",
  "StealDeque",
  "SharedChannel",
  "SharedMutex",
  "SharedSemaphore",
  "SharedCondvar",
  "SharedBarrier",
  "SharedOnce",
  "SpinLock",
  "SharedBroadcast",
] as const;

const HEADER_WORDS = 6;

/** The name of a class whose objects live in a buffer of their own. */
export type Kind = (typeof KINDS)[number];

/** What a class says about its memory. */
export interface Layout {
  readonly kind: Kind;
  /** What its constructor calls the capacity, if not that. */
  readonly counts?: string;
  /** Only waiters need the id, and Node takes 4 ms to load what makes one. */
  readonly hasNoWaiters?: true;
  /** How many bytes follow the header. */
  bodyBytes(capacity: number, cellBytes: number): number;
}

/** A buffer with a checked header. Users cannot make one, so a constructor can tell it from a mistaken argument. */
export class Region {
  readonly capacity: number;
  /** The size of a cell, in a class that lets its user choose. */
  readonly cellBytes: number;
  /** Random. Each message brings a new `SharedArrayBuffer` object, so only this tells that two are the same memory. */
  readonly id: string;

  private constructor(readonly buffer: SharedArrayBuffer) {
    const header = headerOf(buffer);
    this.capacity = header[2];
    this.cellBytes = header[3];
    this.id = `${header[4]},${header[5]}`;
  }

  /** Allocates the memory of a new object, all zero after the header. */
  static create(
    { kind, counts = "capacity", hasNoWaiters, bodyBytes }: Layout,
    capacity: number,
    cellBytes: number = 0,
    allocator = allocate,
  ): Region {
    if (isShared(capacity)) {
      throw new TypeError(`${kind}: ${counts} must be a number. To open a buffer, use ${kind}.from(buffer).`);
    }
    if (checkCount(capacity, `${kind}: ${counts}`, 1) > MAX_CAPACITY) {
      throw new RangeError(`${kind}: ${counts} must be at most ${MAX_CAPACITY}, not ${capacity}.`);
    }
    const buffer = allocator(HEADER_BYTES + bodyBytes(capacity, cellBytes), kind);
    // Math.random will not do: where it is seeded or replaced, threads draw the same numbers.
    const id = hasNoWaiters ? [] : crypto.getRandomValues(new Int32Array(2));
    headerOf(buffer).set([MAGIC, KINDS.indexOf(kind), capacity, cellBytes, ...id]);
    return new Region(buffer);
  }

  /** For a constructor that users call without arguments: the region that `from` passed to it, or else a new one. */
  static givenOrNew(layout: Layout, given: Region | undefined): Region {
    if (given instanceof Region) return given;
    if (given === undefined) return Region.create(layout, 1);
    const { kind } = layout;
    throw new TypeError(
      `${kind} takes no arguments, but got ${show(given)}. To open a buffer, use ${kind}.from(buffer).`,
    );
  }

  /** Opens the memory of an existing object, and throws if `buffer` holds anything else. */
  static open({ kind, bodyBytes }: Layout, buffer: SharedArrayBuffer): Region {
    const found = kindOf(buffer);
    if (found === undefined) {
      const given = isShared(buffer) ? "some other SharedArrayBuffer" : show(buffer);
      throw new TypeError(`${kind}.from: expected the .buffer of a ${kind}, not ${given}.`);
    }
    if (found !== kind) throw new TypeError(`${kind}.from: this buffer holds a ${found}. Use ${found}.from(buffer).`);
    const region = new Region(buffer);
    if (buffer.byteLength !== HEADER_BYTES + bodyBytes(region.capacity, region.cellBytes)) {
      throw new TypeError(`${kind}.from: this buffer's length does not match its header. Pass the whole .buffer.`);
    }
    return region;
  }

  /** The words of a line after the header, counted from 0. */
  line(index: number = 0): Int32Array {
    return new Int32Array(this.buffer, HEADER_BYTES + index * LINE_BYTES, LINE_WORDS);
  }
}

/** The class whose `.buffer` this is, or `undefined` for any other value. */
function kindOf(buffer: unknown): Kind | undefined {
  if (!isShared(buffer) || buffer.byteLength < HEADER_BYTES) return undefined;
  const [magic, kind] = headerOf(buffer);
  return magic === MAGIC ? KINDS[kind] : undefined;
}

function headerOf(buffer: SharedArrayBuffer): Int32Array {
  return new Int32Array(buffer, 0, HEADER_WORDS);
}

// Unlike instanceof, this works across realms and where the global is missing.
function isShared(value: unknown): value is SharedArrayBuffer {
  return Object.prototype.toString.call(value) === "[object SharedArrayBuffer]";
}
