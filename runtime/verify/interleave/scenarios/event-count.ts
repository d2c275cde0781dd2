// A waiter that reads the event count, looks, and only then sleeps never misses a change.
import { EventCount } from "../../../../src/shared/wake/event-count.js";
import { scenario, sharedWords } from "../scenario.js";

const COUNT = EventCount.WORDS;

/** The first notification wraps `value`. */
function setup(): Int32Array {
  return sharedWords(EventCount.WORDS + 1).fill(2 ** 31 - 1, 0, 1);
}

function raise(words: Int32Array): void {
  Atomics.add(words, COUNT, 1);
  new EventCount(words, 0).notify();
}

const awaitCount = (count: number) => (words: Int32Array) => {
  const eventCount = new EventCount(words, 0);
  for (let seen = eventCount.value; Atomics.load(words, COUNT) < count; seen = eventCount.value) eventCount.wait(seen);
};

function raiseThrice(words: Int32Array): void {
  const eventCount = new EventCount(words, 0);
  for (let i = 0; i < 3; i++) {
    Atomics.add(words, COUNT, 1);
    eventCount.notify();
  }
}

export const scenarios = [
  scenario({ name: "event-count/one-view-notifies-often", setup, threads: [awaitCount(3), raiseThrice], bound: 5 }),
  scenario({ name: "event-count/two-notifiers", setup, threads: [awaitCount(2), raise, raise], bound: 3 }),
  scenario({ name: "event-count/two-listeners", setup, threads: [awaitCount(1), awaitCount(1), raise], bound: 3 }),
  scenario({ name: "event-count/listener-dies", setup, threads: [awaitCount(1), awaitCount(1), raise], mortal: [0] }),
];
