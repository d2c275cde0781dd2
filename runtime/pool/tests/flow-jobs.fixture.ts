// The pool jobs of the tests of rouse/flow on a pool.
import { arrive, type Gate, hold } from "./gate.fixture.js";

export function block(gate: Gate): void {
  hold(gate);
}

export function count(gate: Gate): number {
  return arrive(gate);
}

export function square(n: number): number {
  if (n < 0) throw new RangeError("negative");
  return n * n;
}
