// A peer that goes wrong in every way, for the tests of the harness.
import type { Runtime } from "../harness/runtime.js";
import { workloads } from "../workloads.js";

/** Of its settings, only "works" does. */
export const runtime: Runtime = {
  spawn: {
    lies: () => ({ run: () => -1 }),
    exits: () => ({ run: () => process.exit(3) }),
    crashes: () => ({ run: () => new Promise(() => setTimeout(() => JSON.parse("{"))) }),
    works: ({ size }) => ({ run: () => workloads.spawn.expected(size) }),
  },
  yield: () => ({
    run() {
      for (;;);
    },
  }),
};
