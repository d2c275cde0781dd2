import assert from "node:assert/strict";
import { Done, Empty, type Future, Pending, ready, type Stream, sleep, spawn, stream } from "rouse";
import { sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";
import { Feed, finish } from "./feed.fixture.js";

const message = (action: () => unknown): string => String(thrown(action));

test("types flow through every operator without annotations", async () => {
  const mixed = stream([1, "a", null]);
  const strings = mixed.filter((item) => typeof item === "string");
  sameType<typeof strings, Stream<string>>(true);
  const lengths = strings.map((text) => text.length).take(2);
  const batches = lengths.debounce(1).throttle(1).chunks(2);
  sameType<typeof batches, Stream<number[]>>(true);
  const sums = batches.mapConcurrent(2, function* (batch) {
    yield* sleep(1);
    return batch[0] + 1;
  });
  const merged = sums.merge(
    stream([true]),
    stream("x").mapConcurrent(1, (text) => ready(text)),
  );
  sameType<typeof merged, Stream<number | boolean | string>>(true);
  const items = merged.toArray();
  sameType<typeof items, Future<(number | boolean | string)[]>>(true);
  assert.deepEqual(finish(items), [true, "x", 2]);

  const bytes = stream(new ReadableStream<Uint8Array>());
  sameType<typeof bytes, Stream<Uint8Array>>(true);
  const joined = bytes.take(0).forEach((chunk) => (chunk.length > 0 ? spawn(sleep(1)) : undefined));
  sameType<typeof joined, Future<void>>(true);
  for await (const item of stream(stream([1]))) sameType<typeof item, number>(true);
});

test("a bad argument is named, and leaves the stream as it was", () => {
  const feed = new Feed().give(1).end();
  const cases: [() => unknown, string][] = [
    [() => feed.take(-1), "RangeError: take: count must be a whole number of at least 0, not -1"],
    [() => feed.take(1.5), "RangeError: take: count"],
    [() => feed.chunks(0), "RangeError: chunks: size must be a whole number of at least 1"],
    [() => feed.debounce(NaN), "RangeError: debounce: ms is NaN"],
    [() => feed.throttle("5" as never), "TypeError: throttle: ms must be a number"],
    [() => feed.mapConcurrent(0, () => ready()), "RangeError: mapConcurrent: limit"],
    [() => feed.mapConcurrent(1, undefined as never), "TypeError: mapConcurrent: start must be a function"],
    [() => feed.map(1 as never), "TypeError: map: transform must be a function"],
    [() => feed.filter(null as never), "TypeError: filter: predicate must be a function"],
    [() => feed.forEach({} as never), "TypeError: forEach: visit must be a function"],
    [() => feed.merge([new Feed()] as never), "TypeError: merge takes streams, as in a.merge(b, c)"],
  ];
  for (const [action, expected] of cases) assertIncludes(message(action), expected);
  assert.deepEqual(finish(feed.toArray()), [1]);
});

test("stream refuses what it cannot iterate", () => {
  for (const input of [undefined, null, 5, {}, Promise.resolve([1]), sleep(1)]) {
    assertIncludes(
      message(() => stream(input as never)),
      "TypeError: stream takes an iterable",
    );
  }
  assertIncludes(
    // @ts-expect-error
    message(() => stream(function* () {})),
    "call it: stream(generate())",
  );
});

test("a generator of items that tries to wait fails, and does not suspend its reader", () => {
  function* items() {
    yield* sleep(1);
  }
  function* reader() {
    return yield* stream(items()).toArray();
  }
  assertIncludes(
    message(() => finish(reader)),
    "A future can only be iterated by yield*",
  );
});

test("an async function is refused where a future is expected, by the compiler and at run time", () => {
  const feed = new Feed();
  const actions = [
    // @ts-expect-error
    () => feed.mapConcurrent(1, async () => {}),
    // @ts-expect-error
    () => feed.forEach(async () => {}),
  ];
  for (const action of actions) assertIncludes(message(action), "fromPromise");
});

test("a callback's result that makes no sense fails the stream and drops its source", () => {
  const cases: [(feed: Feed) => Future<unknown>, string][] = [
    // @ts-expect-error
    [(feed) => feed.forEach(() => Promise.resolve()), "fromPromise"],
    // @ts-expect-error
    [(feed) => feed.mapConcurrent(1, () => Promise.resolve()).next(), "fromPromise"],
    // @ts-expect-error
    [(feed) => feed.mapConcurrent(1, (n) => n).next(), "mapConcurrent got 1, which is not a future"],
    // @ts-expect-error
    [(feed) => feed.filter(async () => false).next(), "filter: predicate must answer at once"],
    // @ts-expect-error
    [(feed) => feed.filter(() => ready(false)).next(), "filter: predicate must answer at once"],
    [(feed) => feed.map(() => Pending).next(), "Pending cannot be a result"],
    [(feed) => feed.map(() => Done).next(), "Done and Empty cannot"],
    [(feed) => feed.mapConcurrent(1, () => ready(Empty)).next(), "Done and Empty cannot"],
  ];
  for (const [use, expected] of cases) {
    const feed = new Feed().give(1);
    assertIncludes(
      message(() => finish(use(feed))),
      expected,
    );
    feed.assertEnded("dropped");
  }
});

test.run();
