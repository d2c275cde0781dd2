// What the heap workloads share between runtimes.

import type { Setup } from "../harness/runtime.js";
import { collector } from "./collect.js";

/** The two halves of a run. The arrays for handles and signals exist before either, so they are not weighed. */
export interface Crowd {
  /** Starts the tasks, and runs each until it waits. */
  park(): unknown;
  /** Releases and joins them, and returns the sum of their results. */
  release(): number | PromiseLike<number>;
}

const lent: unknown[][] = [];

/** An array that holds `size` values without growing. It is emptied when the run ends. */
export function room<T>(size: number): T[] {
  const array = new Array(size).fill(undefined);
  lent.push(array);
  return array;
}

/** Finds the bytes per parked task, on the heap and in array buffers. */
export function weighParked(gather: (size: number) => Crowd): Setup {
  return ({ size }) => {
    const collect = collector();
    const weigh = (): number => {
      collect();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      return heapUsed + arrayBuffers;
    };
    let growth = 0;
    return {
      async run() {
        const crowd = gather(size);
        const before = weigh();
        await crowd.park();
        growth = weigh() - before;
        const sum = await crowd.release();
        // The optimiser can hold a run's closures for a while. Whatever they kept alive would be in the next run's
        // first weighing and not in its second, and so lower its figure.
        for (const array of lent.splice(0)) array.length = 0;
        return sum;
      },
      figure: () => growth / size,
    };
  };
}
