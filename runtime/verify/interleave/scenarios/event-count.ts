// A listener that reads the bell, looks, and only then sleeps never misses a change.
import { Bell } from "../../../../src/shared/wake/event-count.js";
import { scenario, sharedWords } from "../scenario.js";

const COUNT = Bell.WORDS;

/** The first ring wraps the bell's count. */
function setup(): Int32Array {
  return sharedWords(Bell.WORDS + 1).fill(2 ** 31 - 1, 0, 1);
}

function raise(words: Int32Array): void {
  Atomics.add(words, COUNT, 1);
  new Bell(words, 0).ring();
}

const awaitCount = (count: number) => (words: Int32Array) => {
  const bell = new Bell(words, 0);
  for (let seen = bell.rings; Atomics.load(words, COUNT) < count; seen = bell.rings) bell.wait(seen);
};

export const scenarios = [
  scenario({ name: "bell/two-ringers", setup, threads: [awaitCount(2), raise, raise], bound: 3 }),
  scenario({ name: "bell/two-listeners", setup, threads: [awaitCount(1), awaitCount(1), raise], bound: 3 }),
  scenario({ name: "bell/listener-dies", setup, threads: [awaitCount(1), awaitCount(1), raise], mortal: [0] }),
];
