// What the heap workloads share between runtimes.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { Setup } from "../runtime.js";

/** The two halves of a run. The arrays for handles and signals exist before either, so they are not weighed. */
export interface Crowd {
  /** Starts the tasks, and runs each until it waits. */
  park(): unknown;
  /** Releases and joins them, and returns the sum of their results. */
  release(): number | PromiseLike<number>;
}

/** An array that holds `size` values without growing. */
export function room<T>(size: number): T[] {
  return new Array(size).fill(undefined);
}

/** Finds the bytes per parked task, on the heap and in array buffers. */
export function weighParked(gather: (size: number) => Crowd): Setup {
  return ({ size }) => {
    setFlagsFromString("--expose-gc");
    const collect: () => void = runInNewContext("gc");
    const weigh = (): number => {
      collect();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      return heapUsed + arrayBuffers;
    };
    let growth = 0;
    return {
      async run() {
        // After a turn of the event loop, nothing on the stack holds the previous run's tasks.
        await new Promise(setImmediate);
        const crowd = gather(size);
        const before = weigh();
        await crowd.park();
        growth = weigh() - before;
        return crowd.release();
      },
      figure: () => growth / size,
    };
  };
}
