import assert from "node:assert/strict";
import fc from "fast-check";
import { Done, type Stream, select, sleep, spawn, yieldNow } from "rouse";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { Feed, finish } from "./feed.fixture.js";

/** What an operator does to a stream, and what it should do to an array. */
interface Stage {
  real(source: Stream<number>): Stream<number>;
  model(items: number[]): number[];
}

const digest = (chunk: number[]) => chunk.reduce((hash, n) => (hash * 31 + n) % 10_007, chunk.length);

const stages = {
  map: (k: number): Stage => ({ real: (s) => s.map((n) => n * 3 + k), model: (xs) => xs.map((n) => n * 3 + k) }),
  filter: (k: number): Stage => ({
    real: (s) => s.filter((n) => n % (k + 1) !== 0),
    model: (xs) => xs.filter((n) => n % (k + 1) !== 0),
  }),
  take: (k: number): Stage => ({ real: (s) => s.take((k - 1) * 4), model: (xs) => xs.slice(0, (k - 1) * 4) }),
  chunks: (k: number): Stage => ({
    real: (s) => s.chunks(k).map(digest),
    model: (xs) => xs.flatMap((_, i) => (i % k === 0 ? [digest(xs.slice(i, i + k))] : [])),
  }),
  merge: (k: number): Stage => ({
    real: (s) => s.merge(new Feed().give(-1, -1, -1).end().throttle(k)).filter((n) => n >= 0),
    model: (xs) => xs,
  }),
  throttle: (k: number): Stage => ({ real: (s) => s.throttle(k), model: (xs) => xs }),
  mapConcurrent: (k: number): Stage => ({
    real: (s) =>
      s.mapConcurrent(k, function* (n) {
        yield* n % 4 === 0 ? yieldNow() : sleep(n % 7);
        return n + 1;
      }),
    model: (xs) => xs.map((n) => n + 1),
  }),
};

const chain = fc.array(
  fc.tuple(fc.constantFrom(...(Object.keys(stages) as (keyof typeof stages)[])), fc.integer({ min: 1, max: 5 })),
  { maxLength: 5 },
);
/** Items, each with the time before it arrives. */
const arrivals = fc.array(fc.record({ gap: fc.nat(6), item: fc.nat(1000) }), { maxLength: 30, size: "max" });
/** How long each `next()` may wait before it is dropped, and how long the reader stays away after it. */
const attempts = fc.array(fc.record({ patience: fc.nat(4), absence: fc.nat(3) }), { maxLength: 60, size: "max" });

type Value<A> = A extends fc.Arbitrary<infer T> ? T : never;

function* fill(feed: Feed, script: Value<typeof arrivals>) {
  for (const { gap, item } of script) {
    yield* sleep(gap);
    feed.give(item);
  }
  feed.end();
}

/** Each attempt is a task of its own, so every `next()` has a new waker. */
function* read(source: Stream<number>, plan: Value<typeof attempts>) {
  const items: number[] = [];
  for (const { patience, absence } of plan) {
    const [next, dropped] = [source.next(), sleep(patience)];
    // The earlier branch wins a tie, so some are dropped after they were woken.
    const outcome = yield* spawn(absence % 2 === 0 ? select({ dropped, next }) : select({ next, dropped }));
    if (outcome.key === "next") {
      if (outcome.value === Done) return items;
      items.push(outcome.value);
    }
    yield* sleep(absence);
  }
  return items.concat(yield* source.toArray());
}

function play(feeds: [Feed, Value<typeof arrivals>][], source: Stream<number>, plan: Value<typeof attempts>) {
  const items = finish(function* () {
    const fillers = feeds.map(([feed, script]) => spawn(fill(feed, script)));
    const result = yield* read(source, plan);
    for (const filler of fillers) yield* filler;
    return result;
  });
  for (const [feed] of feeds) feed.assertEnded(feed.finished ? "finished" : "dropped");
  return items;
}

const itemsOf = (script: Value<typeof arrivals>) => script.map(({ item }) => item);
const options = { seed: 20_240_611, numRuns: 500 };

test("any chain of operators gives what it would on an array, however many next() calls are dropped", () => {
  const property = fc.property(chain, arrivals, attempts, (steps, script, plan) => {
    const feed = new Feed();
    const chosen = steps.map(([name, k]) => stages[name](k));
    const real = chosen.reduce((source: Stream<number>, stage) => stage.real(source), feed);
    const model = chosen.reduce((items, stage) => stage.model(items), itemsOf(script));
    assert.deepEqual(play([[feed, script]], real, plan), model);
  });
  fc.assert(property, options);
});

test("a merge gives every item of each stream once, in that stream's order", () => {
  const property = fc.property(arrivals, arrivals, attempts, (left, right, plan) => {
    const [a, b] = [new Feed(), new Feed()];
    const feeds: Parameters<typeof play>[0] = [
      [a, left],
      [b, right],
    ];
    const items = play(feeds, a.merge(b.map((n) => ~n)), plan);
    assert.deepEqual(
      [items.filter((n) => n >= 0), items.filter((n) => n < 0).map((n) => ~n)],
      [itemsOf(left), itemsOf(right)],
    );
  });
  fc.assert(property, options);
});

test("debounce gives exactly the items that a quiet time follows, however many next() calls are dropped", () => {
  const patiences = fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 60, size: "max" });
  const property = fc.property(arrivals, patiences, (script, waits) => {
    const feed = new Feed();
    const plan = waits.map((patience) => ({ patience, absence: 0 }));
    const model = script.filter((_, i) => (script[i + 1]?.gap ?? Infinity) >= 3);
    assert.deepEqual(play([[feed, script]], feed.debounce(3), plan), itemsOf(model));
  });
  fc.assert(property, options);
});

test.run();
