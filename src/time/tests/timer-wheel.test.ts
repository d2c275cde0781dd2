import assert from "node:assert/strict";
import fc from "fast-check";
import { type Timer, TimerWheel } from "rouse";
import { raise } from "../../../runtime/executor/tests/probe.fixture.js";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";

const YEAR_MS = 365 * 86_400_000;

/** Where a level ends, and where 32-bit operators go wrong. */
const edges = fc.constantFrom(0, 32, 1024, 2 ** 15, 2 ** 30, 2 ** 31, 2 ** 32, 2 ** 45);
const jitter = fc.oneof(
  fc.integer({ min: -3, max: 3 }),
  fc.integer({ min: -40, max: 40 }),
  fc.integer({ min: -12, max: 12 }).map((quarters) => quarters / 4),
  fc.constantFrom(-0.0011, -0.001, -0.0005, 0.0005, 0.001, 0.9995, 1000 / 60),
);
const nearEdge = fc.tuple(edges, jitter).map(([edge, offset]) => edge + offset);

/** A time, counted from now, from the wheel's start, or from zero. */
const moment = fc.oneof(
  { weight: 4, arbitrary: fc.record({ from: fc.constant("now" as const), ms: jitter }) },
  fc.record({ from: fc.constantFrom("now", "start", "zero"), ms: nearEdge }),
);
const deadline = fc.oneof(
  { weight: 20, arbitrary: moment },
  fc.record({ from: fc.constant("zero" as const), ms: fc.constantFrom(Infinity, -Infinity, 1e300, -(2 ** 31)) }),
);
const edit = fc.oneof({ weight: 3, arbitrary: fc.record({ insert: deadline }) }, fc.record({ remove: fc.nat() }));
const step = fc.oneof(
  { weight: 3, arbitrary: edit },
  fc.record({ advance: moment, inCallbacks: fc.array(edit, { maxLength: 3 }) }),
);
type ValueOf<A> = A extends fc.Arbitrary<infer T> ? T : never;

test("the wheel fires what a sorted array would, from any start", () => {
  const starts = fc.tuple(nearEdge, fc.constantFrom(1, 1, -1)).map(([time, sign]) => time * sign);
  const property = fc.property(starts, fc.array(step, { maxLength: 80, size: "max" }), (start, steps) => {
    const wheel = new TimerWheel<number>(start);
    const made: Timer<number>[] = [];
    const held = new Set<Timer<number>>();
    let now = start;
    const timeOf = ({ from, ms }: ValueOf<typeof moment>) => ({ now, start, zero: 0 })[from] + ms;

    function apply(change: ValueOf<typeof edit>): void {
      if ("insert" in change) {
        made.push(wheel.insert(timeOf(change.insert), made.length));
        held.add(made.at(-1)!);
      } else if (made.length > 0) {
        // Recent timers are the likeliest to be due together with the one that is firing.
        const timer = made.at(-1 - (change.remove % Math.min(made.length, 8)))!;
        assert.equal(wheel.remove(timer), held.delete(timer));
      }
    }

    function compare(): void {
      const earliest = Math.min(...[...held].map((timer) => timer.deadline));
      assert.equal(wheel.nextDeadline, earliest === Infinity ? undefined : earliest);
      assert.equal(wheel.size, held.size);
    }

    function advance(time: number, inCallbacks: ValueOf<typeof edit>[]): void {
      now = Math.max(now, time);
      const due = [...held].filter((timer) => now >= timer.deadline - 0.001);
      due.sort((a, b) => Math.floor(a.deadline) - Math.floor(b.deadline) || a.value - b.value);
      const nextDue = () => due.find((timer) => held.has(timer));
      let calls = 0;
      const fired = wheel.advance(now, (value) => {
        assert.equal(value, nextDue()?.value);
        held.delete(made[value]);
        if (calls < inCallbacks.length) apply(inCallbacks[calls]);
        calls++;
        compare();
      });
      assert.equal(nextDue(), undefined);
      assert.equal(fired, calls);
    }

    for (const action of steps) {
      if ("advance" in action) advance(timeOf(action.advance), action.inCallbacks);
      else apply(action);
      compare();
    }
    advance(2 ** 52, []);
  });
  fc.assert(property, { seed: 1987, numRuns: 1000 });
});

test("timers of one millisecond keep their order of insertion, from whatever level they come down", () => {
  const wheel = new TimerWheel<number>();
  const fired: number[] = [];
  for (const [order, now] of [0, 32_768, 39_936, 39_990, 40_000].entries()) {
    wheel.advance(now, (value) => fired.push(value));
    wheel.insert(40_000.9 - order / 10, order);
  }
  wheel.advance(40_001, (value) => fired.push(value));
  assert.deepEqual(fired, [0, 1, 2, 3, 4]);
});

test("a timer that is a year ahead is reached in one jump", () => {
  // A walk over the empty milliseconds of these years would not end within any time limit.
  const wheel = new TimerWheel<number>();
  for (let year = 1; year <= 1000; year++) wheel.insert(year * YEAR_MS, year);
  for (let year = 1; year <= 1000; year++) {
    assert.equal(
      wheel.advance(year * YEAR_MS - 1, () => {}),
      0,
    );
    assert.equal(
      wheel.advance(year * YEAR_MS, (value) => assert.equal(value, year)),
      1,
    );
  }
});

test("inserting and removing a timer looks at no other timer's deadline", () => {
  const wheel = new TimerWheel<number>();
  let looks = 0;
  for (let i = 0; i < 1000; i++) {
    Object.defineProperty(wheel.insert(5000 + i, i), "deadline", { get: () => ++looks });
  }
  for (const deadline of [1, 5000, 5500, 9000]) wheel.remove(wheel.insert(deadline, -1));
  assert.equal(looks, 0);
});

test("a callback that throws loses no other timer", () => {
  const wheel = new TimerWheel<string>();
  wheel.insert(1, "first");
  wheel.insert(2, "second");
  assert.equal(
    thrown(() => wheel.advance(5, raise("boom"))),
    "boom",
  );
  assert.equal(
    wheel.advance(5, (value) => assert.equal(value, "second")),
    1,
  );
});

test("a wheel does not remove another wheel's timer", () => {
  const [mine, other] = [new TimerWheel(), new TimerWheel()];
  assert.equal(mine.remove(other.insert(1, "timer")), false);
  assert.deepEqual([mine.size, other.size], [0, 1]);
});

test("NaN is no deadline, and the time now is finite", () => {
  const wheel = new TimerWheel();
  for (const mistake of [
    () => wheel.insert(NaN, 0),
    () => wheel.advance(Infinity, () => {}),
    () => new TimerWheel(NaN),
  ]) {
    assert.ok(thrown(mistake) instanceof RangeError);
  }
});

test.run();
