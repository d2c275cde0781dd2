// What the frame workloads share between runtimes.
import { getHeapStatistics } from "node:v8";
import type { Case, Setup } from "../harness/runtime.js";
import { FRAME_MS, FRAMES } from "../workloads.js";

/** Starts a script for each of `sums`, which adds every frame's length to it. Returns what runs one frame. */
export type Scripts = (sums: Float64Array) => (deltaMs: number) => unknown;

function framesOf(scripts: Scripts, size: number, afterFrame: () => void): Case {
  const sums = new Float64Array(size);
  const frame = scripts(sums);
  return {
    async run() {
      sums.fill(0);
      for (let i = 0; i < FRAMES; i++) {
        await frame(FRAME_MS);
        afterFrame();
      }
      return Math.round(sums.reduce((total, sum) => total + sum, 0) / FRAME_MS);
    },
  };
}

/** Times the frames. */
export function timeFrames(scripts: Scripts): Setup {
  return ({ size }) => framesOf(scripts, size, () => {});
}

/** Finds the median growth of the heap in a frame. Frames in which it shrank had a collection, and are left out. */
export function weighFrames(scripts: Scripts): Setup {
  return ({ size }) => {
    const growths: number[] = [];
    let used = getHeapStatistics().used_heap_size;
    const afterFrame = (): void => {
      const before = used;
      used = getHeapStatistics().used_heap_size;
      if (used >= before) growths.push(used - before);
    };
    const figure = (): number => {
      const sorted = growths.splice(0).sort((a, b) => a - b);
      return sorted[sorted.length >> 1] / size;
    };
    return { ...framesOf(scripts, size, afterFrame), figure };
  };
}
