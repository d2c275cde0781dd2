// Full collections, for the workloads that need them.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { Setup } from "../harness/runtime.js";
import { workloads } from "../workloads.js";

/** A function that makes a full collection. */
export function collector(): () => void {
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc");
}

/** Times each run of `setup` after a full collection. */
export function afterCollection(setup: Setup): Setup {
  return async (parameters) => {
    const [subject, collect] = [await setup(parameters), collector()];
    let ms = 0;
    return {
      async run() {
        collect();
        const began = performance.now();
        const result = await subject.run();
        ms = performance.now() - began;
        return result;
      },
      figure: () => (ms * 1e6) / workloads["yield-after-gc"].operations(parameters.size),
    };
  };
}
