// The jobs of the tests of memory.
import { getHeapStatistics } from "node:v8";

export { add, echo, fib, raise } from "../../tests/jobs.fixture.js";

/** Reads no byte, so that its worker has no garbage of its own to collect. */
export const lengthOf = (bytes: Uint8Array): number => bytes.length;

/** The same, for `forRange`. */
export const visitRange = (_start: number, _end: number, _bytes: Uint8Array): void => {};

/** The size of this thread's heap after a collection. */
export function liveHeap(): number {
  globalThis.gc!();
  return getHeapStatistics().used_heap_size;
}
