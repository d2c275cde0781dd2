// Every worker loads this module, and can run the functions that it exports.
import { workerIndex } from "rouse/pool";
import { drawRow } from "./fractal.js";

/** Views on shared memory, which every worker writes in place. A row has one writer, so no lock is needed. */
export interface Canvas {
  pixels: Uint8ClampedArray;
  /** For each row, the steps that it took. */
  costs: Uint32Array;
  /** For each row, the worker that drew it. */
  painters: Uint32Array;
}

/** Draws the rows from `start` up to but excluding `end`. */
export function drawRows(start: number, end: number, { pixels, costs, painters }: Canvas): void {
  for (let y = start; y < end; y++) {
    costs[y] = drawRow(y, pixels);
    painters[y] = workerIndex();
  }
}
