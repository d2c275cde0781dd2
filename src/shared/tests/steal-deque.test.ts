import assert from "node:assert/strict";
import fc from "fast-check";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { StealDeque } from "../queue/steal-deque.js";
import { capacities, drain, Model, numbers, range, SEEDED, same, scripts, starts, WRAPS } from "./model.fixture.js";
import { atEveryStop } from "./pause.fixture.js";

/** Makers of deques that hold 1 to 3 entries across a wrap, with and without a steal that the owner has not seen. */
const setups = WRAPS.flatMap((wrap) =>
  [1, 2, 3].flatMap((count) =>
    [false, true].map((stolenFrom) => () => {
      const deque = new StealDeque(4).startAt(wrap - 2);
      if (stolenFrom) deque.push(-1);
      for (const value of range(count)) deque.push(value);
      if (stolenFrom) deque.steal();
      return { deque, values: range(count) };
    }),
  ),
);

const stealAll = (deque: StealDeque) => drain(() => deque.steal());
const sorted = (values: (number | undefined)[]) => values.filter((value) => value !== undefined).sort();

test("a deque behaves like an array with a capacity, through any view and where its counters wrap", () => {
  const steps = scripts(fc.oneof({ arbitrary: numbers, weight: 3 }, ...(["pop", "steal"] as const).map(fc.constant)));
  const property = fc.property(capacities, starts, steps, (capacity, start, script) => {
    const model = new Model(capacity);
    const { buffer } = new StealDeque(capacity).startAt(start);
    for (const step of script) {
      const deque = StealDeque.from(buffer);
      if (typeof step === "number") same(deque.push(step), model.push(step));
      else if (step === "pop") same(deque.pop(), model.items.pop());
      else same(deque.steal(), model.items.shift());
      same([deque.snapshot(), deque.size], [model.items, model.items.length]);
    }
  });
  fc.assert(property, SEEDED);
});

test("an owner frozen at any step of a pop stops no thief, and each entry goes to one taker", () => {
  for (const setup of setups) {
    atEveryStop((stop) => {
      const { deque, values } = setup();
      const stolen: number[] = [];
      const popped = stop.pause(
        () => deque.pop(),
        () => stolen.push(...stealAll(deque)),
      );
      same(sorted([...stolen, popped]), values);
      same([deque.pop(), deque.push(9), stealAll(deque)], [undefined, true, [9]]);
    });
  }
});

test("a deque that a thief found empty stays empty until the next push", () => {
  for (const setup of setups) {
    atEveryStop((first) => {
      atEveryStop((second) => {
        const { deque } = setup();
        let looks = 0;
        let foundEmpty = false;
        const look = () => {
          if (looks++ > 0 && foundEmpty) same(deque.steal(), undefined);
          else foundEmpty = deque.steal() === undefined;
        };
        first.pause(() => second.pause(() => deque.pop(), look), look);
      });
    });
  }
});

test("a thief frozen at any step stops nobody, and never returns a reused cell", () => {
  for (const setup of setups) {
    atEveryStop((stop) => {
      const { deque, values } = setup();
      const popped: number[] = [];
      const refill = range(4, values.length);
      const stolen = stop.pause(
        () => deque.steal(),
        () => {
          popped.push(...drain(() => deque.pop()));
          for (const value of refill) assert.ok(deque.push(value));
        },
      );
      same(sorted([stolen, ...popped, ...stealAll(deque)]), [...values, ...refill]);
    });
  }
});

test("a thief that loses a race takes the next entry", () => {
  atEveryStop((stop) => {
    const deque = new StealDeque(2);
    for (const value of [1, 2]) deque.push(value);
    const rival: (number | undefined)[] = [];
    const stolen = stop.pause(
      () => deque.steal(),
      () => rival.push(deque.steal()),
    );
    same(sorted([stolen, ...rival]), [1, 2]);
  });
});

test("reset leaves a working, empty deque wherever the owner died and wherever a thief stands", () => {
  const lastActs = [(d: StealDeque) => d.pop(), (d: StealDeque) => d.push(3), (d: StealDeque) => d.reset()];
  for (const setup of setups) {
    for (const lastAct of lastActs) {
      atEveryStop((thief) => {
        atEveryStop((owner) => {
          const { deque } = setup();
          const refill = range(4, 5);
          const stolen = thief.pause(
            () => deque.steal(),
            () => {
              owner.kill(() => lastAct(deque));
              deque.reset();
              same([deque.size, deque.steal(), deque.pop()], [0, undefined, undefined]);
              for (const value of refill) assert.ok(deque.push(value));
              assert.ok(!deque.push(0));
            },
          );
          same(stealAll(deque), stolen === refill[0] ? refill.slice(1) : refill);
        });
      });
    }
  }
});

test("a thief that steals during a reset gets only real entries", () => {
  for (const setup of setups) {
    atEveryStop((stop) => {
      const { deque, values } = setup();
      const stolen: number[] = [];
      stop.pause(
        () => deque.reset(),
        () => stolen.push(...stealAll(deque)),
      );
      same(stolen, stolen.length === 0 ? [] : values);
      same([deque.push(9), stealAll(deque)], [true, [9]]);
    });
  }
});

test.run();
