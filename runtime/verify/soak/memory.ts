// Tells memory that grows from memory that comes and goes.

import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Megabytes, by the name of what was measured. */
export type Sample = Record<"process" | "main heap" | "worker heap", number>;

/** What compiled code, tables that fill slowly and the allocator may add without any leak. */
const SLACK_MB: Sample = { process: 200, "main heap": 8, "worker heap": 8 };
/** With fewer, a run is still warming up. */
export const FEWEST_SAMPLES = 12;

let collect: (() => void) | undefined;

/** This thread's heap after a collection. */
export function liveHeapMb(): number {
  setFlagsFromString("--expose-gc");
  collect ??= runInNewContext("gc") as () => void;
  collect();
  return getHeapStatistics().used_heap_size / 2 ** 20;
}

/** A fault for each measure whose lowest value in the last third is well above its highest in the first. */
export function findGrowth(samples: Sample[]): string[] {
  if (samples.length < FEWEST_SAMPLES) return [];
  const third = Math.floor(samples.length / 3);
  return (Object.keys(SLACK_MB) as (keyof Sample)[]).flatMap((name) => {
    const values = samples.map((sample) => sample[name]);
    const [early, late] = [Math.max(...values.slice(0, third)), Math.min(...values.slice(-third))];
    return late > early + SLACK_MB[name]
      ? [`growing memory: ${name}, ${early.toFixed(0)} to ${late.toFixed(0)} MB`]
      : [];
  });
}
