// Scenarios whose outcomes can be worked out by hand, to test the explorer itself.
import { ok } from "node:assert";
import { scenario, sharedWords } from "../scenario.js";

const setup = () => sharedWords(1);
const increment = (words: Int32Array) => Atomics.store(words, 0, Atomics.load(words, 0) + 1);

export const scenarios = [
  scenario({ name: "two-steps-each", setup, threads: [increment, increment] }),
  scenario({
    name: "lost-update",
    setup,
    threads: [increment, increment],
    check: (words) => ok(words[0] === 2, "lost"),
  }),
  scenario({
    name: "dies-in-try",
    setup,
    threads: [
      (words) => {
        try {
          Atomics.load(words, 0);
        } finally {
          Atomics.store(words, 0, 1);
        }
      },
      (words, thread) => ok(thread.join(0) === (Atomics.load(words, 0) === 0)),
    ],
    mortal: [0],
  }),
  scenario({
    name: "waits-for-the-frozen",
    setup,
    threads: [
      increment,
      (words) => {
        while (Atomics.load(words, 0) === 0);
      },
    ],
    mortal: [0],
    spins: true,
  }),
];
