// The jobs of the tests of memory.
import { getHeapStatistics } from "node:v8";
import { type Future, never } from "rouse";

export { add, echo, fib, raise } from "../../tests/jobs.fixture.js";

/** Reads no byte, so that its worker has no garbage of its own to collect. */
export const lengthOf = (bytes: Uint8Array): number => bytes.length;

/** The same, for `forRange`. */
export const visitRange = (_start: number, _end: number, _bytes: Uint8Array): void => {};

/** Makes a shared buffer, and touches its pages. */
export const makeShared = (bytes: number): Uint8Array => new Uint8Array(new SharedArrayBuffer(bytes)).fill(1);

/** Holds its argument's block until it is aborted. */
export const keep = (_text: string): Future<never> => never();

/** The size of this thread's heap after a collection. */
export function liveHeap(): number {
  globalThis.gc!();
  return getHeapStatistics().used_heap_size;
}
