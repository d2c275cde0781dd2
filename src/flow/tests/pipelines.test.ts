import assert from "node:assert/strict";
import fc from "fast-check";
import {
  all,
  allSettled,
  channel,
  Done,
  fail,
  never,
  race,
  ready,
  type Stream,
  scope,
  sleep,
  stream,
  yieldNow,
} from "rouse";
import { branch, sink, stage, zip } from "rouse/flow";
import { sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { mockTask } from "./flow.fixture.js";

/** 0, 1, 2, … and what has become of them. */
function counting(end = Infinity, failure?: Error) {
  const state = { read: 0, closed: 0 };
  function* numbers() {
    try {
      while (state.read < end) yield state.read++;
      if (failure) throw failure;
    } finally {
      state.closed++;
    }
  }
  return { state, source: stream(numbers()) };
}

test("a stage keeps the order and the concurrency that it is given", () => {
  const options = fc.record({
    concurrency: fc.integer({ min: 1, max: 4 }),
    capacity: fc.integer({ min: 1, max: 4 }),
    ordered: fc.boolean(),
  });
  const property = fc.property(fc.array(fc.nat(5)), options, (delays, options) => {
    const { executor, errors } = mockTask();
    let running = 0;
    const finished: number[] = [];
    function* work([index, ms]: [number, number]) {
      assert.ok(++running <= options.concurrency);
      yield* sleep(ms);
      running--;
      finished.push(index);
      return index;
    }
    const results = executor.blockOn(stage(stream(delays.entries()), work, options).toArray());
    assert.deepEqual([results, executor.size, errors], [options.ordered ? [...delays.keys()] : finished, 0, []]);
    assert.equal(results.length, delays.length);
  });
  fc.assert(property, { seed: 5, numRuns: 100 });
});

test("stages overlap, and a slow item holds up no other's work", () => {
  const { executor, clock } = mockTask();
  const slow = (n: number) => sleep(10).map(() => n);
  executor.blockOn(sink(stage(stage(counting(10).source, slow), slow), slow));
  assert.equal(clock.now(), 120);
  executor.blockOn(stage(stream([40, 10, 10, 10, 10]), sleep, { concurrency: 2 }).toArray());
  assert.equal(clock.now(), 160);
});

test("a stage does nothing until it is polled, and then works ahead only as far as its buffer", () => {
  for (const ordered of [true, false]) {
    const { executor } = mockTask();
    const { state, source } = counting();
    const results = stage(source, (n) => n, { concurrency: 2, capacity: 3, ordered });
    executor.runUntilStalled();
    assert.equal(state.read, 0);
    assert.equal(executor.blockOn(results.next()), 0);
    executor.runUntilStalled();
    assert.equal(state.read, 1 + 4);
    assert.equal(executor.blockOn(results.next()), 1);
    results.drop();
    assert.deepEqual([state.closed, executor.runUntilStalled(), executor.size], [1, 0, 0]);
  }
});

test("a failure comes in its place, begins no further item and cancels the later ones", () => {
  const { executor, errors } = mockTask();
  const { state, source } = counting();
  const seen: unknown[] = [];
  const work = (n: number) =>
    scope(() => (n === 0 ? sleep(20) : n === 1 ? sleep(5).map(bad) : never().ensure(() => seen.push("dropped"))));
  const bad = () => assert.fail("bad");
  const failure = thrown(() =>
    executor.blockOn(stage(source, work, { concurrency: 3 }).forEach(() => seen.push("result"))),
  );
  assert.deepEqual(
    [failure.message, seen, state, executor.size, errors],
    ["bad", ["result", "dropped"], { read: 3, closed: 1 }, 0, []],
  );
});

test("a failure is thrown after the cleanups of every stage, and further ones are reported", () => {
  const { executor, clock, errors } = mockTask();
  const slowToStop = (n: number) =>
    scope((s) => {
      if (n < 2) return ready(n);
      s.defer(() => sleep(30));
      return never();
    });
  const failing = sink(stage(counting().source, slowToStop), (n) => sleep(5).andThen(() => fail(n)), {
    concurrency: 2,
  });
  const caught = executor.blockOn(failing.orElse((error) => ready([error, clock.now()])));
  assert.deepEqual([caught, errors], [[0, 35], [1]]);
});

test("a failure that the reader leaves without is reported", () => {
  const { executor, errors } = mockTask();
  const work = (n: number) => (n === 0 ? sleep(5) : fail("item"));
  executor.blockOn(stage(counting().source, work, { concurrency: 2 }).take(1).toArray());
  executor.blockOn(
    stage(counting(1, new Error("source")).source, work, { concurrency: 2 })
      .take(1)
      .toArray(),
  );
  assert.deepEqual(errors.map(String), ["item", "Error: source"]);
});

test("a source's failure passes through every stage, after the items before it", () => {
  for (const ordered of [true, false]) {
    const { executor, errors } = mockTask();
    const failure = new Error("source");
    const slow = (source: Stream<number>) => stage(source, (n) => sleep(5).map(() => n), { concurrency: 2, ordered });
    const seen: number[] = [];
    assert.equal(
      thrown(() => executor.blockOn(sink(slow(slow(counting(3, failure).source)), (n) => seen.push(n)))),
      failure,
    );
    assert.deepEqual([seen, executor.size, errors], [[0, 1, 2], 0, []]);
  }
});

test("a cancelled pipeline drops its source, and its task ends after the stages' cleanups", () => {
  const { executor, clock, errors } = mockTask();
  const { state, source } = counting();
  const slowToStop = () =>
    scope((s) => {
      s.defer(() => sleep(30));
      return never();
    });
  executor.blockOn(
    race([
      sink(
        stage(
          stage(source, (n) => n),
          slowToStop,
        ),
        () => {},
      ),
      sleep(5),
    ]),
  );
  assert.deepEqual([clock.now(), state.closed, executor.size, errors], [35, 1, 0, []]);
});

test("a stage whose executor is shut down fails its reader, and does not seem complete", () => {
  const [first, second] = [mockTask().executor, mockTask().executor];
  const results = stage(channel<number>(1)[1], (n) => n);
  first.blockOn(race([results.next(), sleep(1)]));
  first.shutdown();
  assert.equal(thrown(() => second.blockOn(results.next())).name, "CancelledError");
});

test("reads that lose a race lose no item of a stage, a branch or a zip", () => {
  const { executor } = mockTask();
  const [even, odd] = branch(
    stage(counting(20).source, (n) => yieldNow().map(() => n)),
    (n) => n % 2 === 0,
  );
  const pairs = zip(even, odd);
  const seen: number[] = [];
  executor.blockOn(function* () {
    for (;;) {
      const got = yield* race([yieldNow(), pairs.next()]);
      if (got === Done) return;
      if (got) seen.push(...got);
    }
  });
  assert.deepEqual(seen, [...Array(20).keys()]);
});

test("branches are typed by a guard, hold each other up, and can be merged again", () => {
  const { executor } = mockTask();
  const [texts, numbers] = branch(stream([1, "a", 2, "b"]), (item) => typeof item === "string");
  sameType<[typeof texts, typeof numbers], [Stream<string>, Stream<number>]>(true);
  const merged = stage(texts, (text) => text.toUpperCase()).merge(stage(numbers, (n) => -n));
  assert.deepEqual(new Set(executor.blockOn(merged.toArray())), new Set(["A", "B", -1, -2]));

  const { state, source } = counting();
  const [read, unread] = branch(source, (n) => n % 2 === 0, { capacity: 2 });
  const reading = executor.spawn(read.take(10).toArray());
  executor.runUntilStalled();
  assert.deepEqual([reading.state, state], ["running", { read: 6, closed: 0 }]);
  unread.drop();
  assert.deepEqual([executor.blockOn(reading).length, state.closed], [10, 1]);
});

test("both branches get the source's failure, after their items", () => {
  const { executor, errors } = mockTask();
  const reason = new Error("source");
  const seen: number[] = [];
  const halves = branch(counting(4, reason).source, (n) => n < 2).map((half) => half.forEach((n) => seen.push(n)));
  assert.deepEqual(executor.blockOn(allSettled(halves)), Array(2).fill({ status: "rejected", reason }));
  assert.deepEqual([seen.sort(), errors], [[0, 1, 2, 3], []]);
});

test("zip ends or fails with its first stream to do so, and drops the others", () => {
  const { executor } = mockTask();
  const [short, long, other] = [counting(2), counting(), counting()];
  const zipped = zip(long.source, short.source.map(String));
  sameType<typeof zipped, Stream<[number, string]>>(true);
  assert.deepEqual(executor.blockOn(all([zipped.toArray(), zipped.next()])), [
    [
      [0, "0"],
      [1, "1"],
    ],
    Done,
  ]);
  assert.equal(
    thrown(() => executor.blockOn(zip(other.source, counting(1, new Error("bad")).source).toArray())).message,
    "bad",
  );
  assert.deepEqual([long.state.closed, other.state.closed], [1, 1]);
});

test("mistakes are named", () => {
  const { executor } = mockTask();
  const some = () => stream([1]);
  assert.match(thrown(() => stage([1] as never, () => 1)).message, /^stage takes a stream.*stream\(x\)/);
  assert.match(thrown(() => stage(some(), () => 1, 4 as never)).message, /^stage takes options/);
  assert.match(thrown(() => sink(some(), () => 1, { concurrency: 0 })).message, /^sink: concurrency/);
  // @ts-expect-error: an async function.
  assert.match(thrown(() => sink(some(), async () => {})).message, /fromPromise/);
  assert.match(thrown(() => executor.blockOn(stage(some(), () => Done).next())).message, /^stage: work gave Done/);
  assert.match(
    thrown(() => stage(some(), () => 1, { ordered: "no" as never })).message,
    /ordered must be true or false/,
  );
  const [late] = branch(some(), (() => sleep(1).ensure(() => {})) as never);
  assert.match(thrown(() => executor.blockOn(late.next())).message, /^branch: predicate must answer at once/);
});

test.run();
