// What the property tests share: inputs that reach the edges, and the array that a queue has to behave like.
import { deepStrictEqual } from "node:assert";
import fc from "fast-check";

/** Fixed, so that a failure repeats. */
export const SEEDED = { seed: 1908, numRuns: 300 };

/** Where an Int32Array's words turn negative, and where they return to zero. */
export const WRAPS = [2 ** 31, 2 ** 32];

/** Counter values just short of either wrap. */
export const starts = fc.tuple(fc.constantFrom(...WRAPS), fc.nat(12)).map(([wrap, short]) => wrap - short);

/** Small enough to fill, and mostly no power of two. */
export const capacities = fc.integer({ min: 1, max: 9 });

/** Every kind of float64. */
export const numbers = fc.oneof(fc.double(), fc.constantFrom(Number.NaN, -0, Number.POSITIVE_INFINITY));

/** Long enough to go round a small ring many times. */
export const scripts = <T>(step: fc.Arbitrary<T>) => fc.array(step, { maxLength: 150, size: "max" });

/** `assert.deepEqual`, without its narrowing of types. */
export const same: (actual: unknown, expected: unknown) => void = deepStrictEqual;

/** `count` consecutive numbers. */
export const range = (count: number, first = 0) => Array.from({ length: count }, (_, i) => first + i);

/** Everything that `take` gives before its first `undefined`. */
export function drain(take: () => number | undefined): number[] {
  const values: number[] = [];
  for (let value = take(); value !== undefined; value = take()) values.push(value);
  return values;
}

/** An array with a capacity. */
export class Model {
  readonly items: number[] = [];

  constructor(readonly capacity: number) {}

  push(value: number): boolean {
    if (this.items.length === this.capacity) return false;
    this.items.push(value);
    return true;
  }
}
