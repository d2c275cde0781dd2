// Classic mistakes, planted in the queues and locks of src/shared.
import type { Fault } from "../scenario.js";

export const faults: Fault[] = [
  {
    name: "bell/sleeper-not-counted",
    file: "src/shared/bell.js",
    find: "Atomics.add(this.words, this.index + 1, 1); try {",
    replace: "try {",
    caughtBy: "bell/two-ringers",
  },
];
