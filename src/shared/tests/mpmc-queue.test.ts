import assert from "node:assert/strict";
import fc from "fast-check";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { SPARE_CELLS } from "../queue/cell-queue.js";
import { MpmcQueue } from "../queue/mpmc-queue.js";
import { capacities, drain, Model, numbers, range, SEEDED, same, scripts, starts, WRAPS } from "./model.fixture.js";
import { atEveryStop, Stop, withoutWaiting } from "./pause.fixture.js";

/** Fills an empty queue to exactly its capacity and empties it, often enough to use every cell again. */
function assertWorks(queue: MpmcQueue): void {
  for (let first = 0; first < 150; first += queue.capacity) {
    const values = range(queue.capacity, first);
    for (const value of values) assert.ok(queue.push(value));
    assert.ok(!queue.push(0));
    same(popAll(queue), values);
  }
}

const popAll = (queue: MpmcQueue) => drain(() => queue.pop());

test("a queue behaves like an array with a capacity, through any view and where its counters wrap", () => {
  const steps = scripts(fc.oneof(numbers, fc.constant("pop" as const)));
  const property = fc.property(capacities, starts, steps, (capacity, start, script) => {
    const model = new Model(capacity);
    const { buffer } = new MpmcQueue(capacity).startAt(start);
    for (const step of script) {
      const queue = MpmcQueue.from(buffer);
      if (step === "pop") same(queue.pop(), model.items.shift());
      else same(queue.push(step), model.push(step));
      same(queue.size, model.items.length);
    }
  });
  fc.assert(property, SEEDED);
});

test("a push frozen at any step stops nobody, and its value arrives once", () => {
  for (const wrap of WRAPS) {
    for (const capacity of [1, 3]) {
      atEveryStop((stop) => {
        const queue = new MpmcQueue(capacity).startAt(wrap - 1);
        const received: number[] = [];
        const others = () => {
          received.push(...popAll(queue));
          assertWorks(queue);
        };
        assert.ok(stop.pause(() => queue.push(-1), others));
        others();
        same(received, [-1]);
      });
    }
  }
});

test("a pop frozen at any step stops nobody, and the value goes to one taker", () => {
  for (const wrap of WRAPS) {
    for (const capacity of [1, 3]) {
      atEveryStop((stop) => {
        const queue = new MpmcQueue(capacity).startAt(wrap - 1);
        queue.push(-1);
        const received: number[] = [];
        const others = () => {
          received.push(...popAll(queue));
          assertWorks(queue);
        };
        const value = stop.pause(() => queue.pop(), others);
        others();
        same(value === undefined ? received : [value, ...received], [-1]);
      });
    }
  }
});

test("a queue keeps its whole capacity after 64 threads die at any step", () => {
  for (const operation of [(queue: MpmcQueue) => queue.push(-1), (queue: MpmcQueue) => queue.push(-1) && queue.pop()]) {
    for (const gap of range(36)) {
      const queue = new MpmcQueue(2);
      for (let deaths = 0; deaths < SPARE_CELLS; deaths++) {
        new Stop(gap).kill(() => operation(queue));
        withoutWaiting(() => popAll(queue));
      }
      withoutWaiting(() => assertWorks(queue));
    }
  }
});

test.run();
