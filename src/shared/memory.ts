// Shared memory in the raw: how to get it, how to lay it out in lines, and the arithmetic of rings of numbers.

import { show } from "../util/checks.js";

/** The distance between hot words. Lines are 64 bytes on most processors, but they are fetched in pairs. */
export const LINE_BYTES = 128;

/** `LINE_BYTES` as an index into an `Int32Array`. */
export const LINE_WORDS = LINE_BYTES / Int32Array.BYTES_PER_ELEMENT;

/** Where an object's own memory begins. */
export const HEADER_BYTES = LINE_BYTES;

/** Zeroed shared memory. `who` names the caller in the error for a page that has none. */
export function allocate(byteLength: number, who: string): SharedArrayBuffer {
  if (typeof SharedArrayBuffer === "undefined") {
    throw new Error(
      `${who}: SharedArrayBuffer is not available. Serve the page over HTTPS or from localhost, with the headers ` +
        `"Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp".`,
    );
  }
  return new SharedArrayBuffer(byteLength);
}

/** Zeroed memory for what stays on one thread. `Atomics` works on it too, but for its waits. */
export function allocateUnshared(byteLength: number): SharedArrayBuffer {
  return new ArrayBuffer(byteLength) as unknown as SharedArrayBuffer;
}

/** The error for a value that a `Float64Array` would silently turn into a number. */
export function notANumber(who: string, value: unknown): TypeError {
  return new TypeError(`${who}: expected a number, not ${show(value)}. For other data, queue an index into it.`);
}

/** The least power of two that is at least `count`. Only such a ring keeps its place when a counter wraps. */
export function ceilPowerOfTwo(count: number): number {
  return 2 ** (32 - Math.clz32(count - 1));
}

/** `byteLength`, rounded up to whole lines. */
export function padToLine(byteLength: number): number {
  return Math.ceil(byteLength / LINE_BYTES) * LINE_BYTES;
}

/** The entries between two wrapping counters, held to `[0, capacity]` since they are read at different moments. */
export function countBetween(first: number, end: number, capacity: number): number {
  return Math.max(0, Math.min((end - first) | 0, capacity));
}
