import assert from "node:assert/strict";
import {
  all,
  channel,
  Done,
  Empty,
  fail,
  interval,
  type JoinHandle,
  never,
  Pending,
  race,
  ready,
  type Stream,
  sleep,
  spawn,
  stream,
  TimeoutError,
  timeout,
} from "rouse";
import { manual, Probe, raise } from "../../../runtime/executor/tests/probe.fixture.js";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { Endless, Feed, finish, reading } from "./feed.fixture.js";

const boom = new Error("boom");

/** Every operator, set to pass on all that it gets. */
const operators: Record<string, (source: Stream<number>) => Stream<unknown>> = {
  map: (source) => source.map((n) => n),
  filter: (source) => source.filter(() => true),
  take: (source) => source.take(100),
  chunks: (source) => source.chunks(2),
  merge: (source) => source.merge(stream([])),
  debounce: (source) => source.debounce(10),
  throttle: (source) => source.throttle(10),
  mapConcurrent: (source) => source.mapConcurrent(2, (n) => sleep(10).map(() => n)),
};

for (const [name, apply] of Object.entries(operators)) {
  test(`${name} reads nothing until it is polled, and drops its source once`, () => {
    const feed = new Feed().give(1);
    const result = apply(feed);
    result.drop();
    result.drop();
    assert.equal(finish(result.next()), Done);
    assert.equal(feed.unread, 1);
    feed.assertEnded("dropped");
  });

  test(`${name} leaves no timer or waiter when its reader is aborted`, () => {
    const feed = new Feed().give(1);
    const { handle, pass, executor } = reading(apply(feed));
    handle.abort();
    pass(0);
    feed.assertEnded("dropped");
    assert.equal(executor.stats().timers, 0);
  });

  test(`${name} neither polls nor drops a source that has finished`, () => {
    const feed = new Feed().give(1).end();
    const result = apply(feed);
    assert.deepEqual(finish(result.toArray()).flat(), [1]);
    assert.equal(finish(result.next()), Done);
    result.drop();
    feed.assertEnded("finished");
  });

  test(`${name} throws its source's failure after the items before it, and then has ended`, () => {
    const feed = new Feed().give(1).fail(boom);
    const result = apply(feed);
    assert.deepEqual([finish(result.next())].flat(), [1]);
    assert.equal(
      thrown(() => finish(result.next())),
      boom,
    );
    assert.equal(finish(result.next()), Done);
    feed.assertEnded("finished");
  });

  test(`a dropped next() of ${name} stops the wait on its source`, () => {
    const feed = new Feed();
    const result = apply(feed);
    finish(race([result.next(), ready()]));
    assert.equal(feed.waker, undefined);
    feed.give(7).end();
    assert.deepEqual(finish(result.toArray()).flat(), [7]);
  });

  test(`several tasks read one receiver through ${name} at once`, () => {
    const [tx, rx] = channel<number>(1);
    const sent = Array.from({ length: 12 }, (_, i) => i);
    const sender = stream(sent).throttle(50);
    const shares = finish(function* () {
      const readers = [0, 1, 2].map(() => spawn(apply(rx).toArray()));
      yield* sender.forEach((n) => tx.send(n));
      tx.close();
      return yield* all(readers);
    }).map((share) => share.flat() as number[]);
    assert.ok(shares.every((share) => share.length > 0));
    assert.deepEqual(
      shares.flat().sort((a, b) => a - b),
      sent,
    );
  });
}

test("map and filter treat undefined and null as items", () => {
  const items = stream([1, undefined, null, 2]).filter((item) => item !== 2);
  assert.deepEqual(finish(items.map((item) => item).toArray()), [1, undefined, null]);
});

test("take drops its source with the last item, and reads no further", () => {
  const feed = new Feed().give(1, 2, 3);
  const two = feed.take(2);
  assert.deepEqual([finish(two.next()), finish(two.next())], [1, 2]);
  feed.assertEnded("dropped");
  assert.equal(finish(two.next()), Done);
  assert.equal(feed.unread, 1);
});

test("take(0) drops its source unread, and take(Infinity) takes all", () => {
  const feed = new Feed().give(1);
  assert.deepEqual(finish(feed.take(0).toArray()), []);
  feed.assertEnded("dropped");
  assert.deepEqual(finish(stream("ab").take(Infinity).toArray()), ["a", "b"]);
});

test("chunks keeps a part-filled chunk over a dropped next(), and gives a short one at the end", () => {
  const feed = new Feed().give(1);
  const pairs = feed.chunks(2);
  assert.equal(finish(race([pairs.next(), ready("dropped")])), "dropped");
  feed.give(2, 3).end();
  assert.deepEqual(finish(pairs.toArray()), [[1, 2], [3]]);
});

test("merge gives items as they come, and ends when all its streams have", () => {
  const slow = interval(25).take(2);
  assert.deepEqual(finish(interval(10).take(3).merge(slow).toArray()), [10, 20, 25, 30, 50]);
});

test("streams that are always ready take turns in a merge", () => {
  const merged = new Endless().merge(stream("ab"), stream([true]));
  assert.deepEqual(finish(merged.take(7).toArray()), [0, "a", true, 1, "b", 2, 3]);
});

test("a failure in a merge drops the other streams", () => {
  const [waiting, done, failing] = [new Feed(), new Feed().end(), new Feed().fail(boom)];
  assert.deepEqual(reading(waiting.merge(done, failing, waiting)).errors, [boom]);
  waiting.assertEnded("dropped");
  done.assertEnded("finished");
  failing.assertEnded("finished");
});

test("an operator that has given its item keeps no message from a channel's other readers", () => {
  const [tx, rx] = channel<number>(4);
  for (const result of [rx.merge(stream([0])), rx.debounce(5), rx.mapConcurrent(3, (n) => ready(n))]) {
    finish(all([result.next(), sleep(1).map(() => tx.trySend(0))]));
    while (rx.tryRecv() !== Empty);
    tx.trySend(1);
    assert.equal(rx.tryRecv(), 1);
  }
});

test("debounce gives the latest item after a quiet time, and the last one at the end", () => {
  const feed = new Feed().give(1, 2);
  const { items, pass } = reading(feed.debounce(10));
  pass(9);
  feed.give(3);
  pass(0);
  pass(9);
  assert.deepEqual(items, []);
  pass(1);
  assert.deepEqual(items, [3]);
  feed.give(4).end();
  pass(0);
  assert.deepEqual(items, [3, 4]);
});

test("debounce keeps an item whose quiet time passed while nobody was reading", () => {
  const feed = new Feed().give(1);
  const quiet = feed.debounce(10);
  const items = finish(function* () {
    yield* race([quiet.next(), sleep(5)]);
    yield* sleep(20);
    feed.give(2).end();
    return yield* quiet.toArray();
  });
  assert.deepEqual(items, [1, 2]);
});

test("throttle gives the first item at once, spaces the others, and reads none early", () => {
  const feed = new Feed().give(1, 2, 3);
  const { items, pass } = reading(feed.throttle(10));
  pass(9);
  assert.deepEqual([items, feed.unread], [[1], 2]);
  pass(1);
  assert.deepEqual(items, [1, 2]);
  pass(100);
  feed.give(4);
  pass(9);
  assert.deepEqual(items, [1, 2, 3]);
});

test("mapConcurrent keeps the input's order, and counts unread results against its limit", () => {
  const probes = Array.from({ length: 5 }, () => new Probe());
  const { items, pass } = reading(stream(probes).mapConcurrent(3, (probe) => probe));
  probes[1].resolve("b");
  probes[2].resolve("c");
  pass(0);
  assert.deepEqual([items, probes.map((probe) => probe.polls)], [[], [1, 2, 2, 0, 0]]);
  probes[0].resolve("a");
  pass(0);
  assert.deepEqual(items, ["a", "b", "c"]);
  assert.deepEqual(
    probes.map((probe) => probe.polls),
    [2, 2, 2, 1, 1],
  );
});

test("mapConcurrent overlaps its coroutines", () => {
  const { executor, clock } = manual({ autoAdvance: true });
  const results = stream([10, 10, 10, 10, 10]).mapConcurrent(2, function* (ms) {
    yield* sleep(ms);
    return clock.now();
  });
  assert.deepEqual(executor.blockOn(results.toArray()), [10, 10, 20, 20, 30]);
});

test("the first failure in mapConcurrent drops the other futures and the source", () => {
  const probes = [new Probe(), new Probe(), new Probe()];
  const feed = new Feed<Probe>().give(...probes);
  const { errors, pass } = reading(feed.mapConcurrent(5, (probe) => probe));
  probes[1].reject(boom);
  pass(0);
  assert.deepEqual([errors, probes.map((probe) => probe.drops)], [[boom], [1, 0, 1]]);
  feed.assertEnded("dropped");
});

test("a future of mapConcurrent outlives a dropped next(), and wakes the next reader, in another task", () => {
  const { executor, clock } = manual({ autoAdvance: true });
  const results = stream([1]).mapConcurrent(1, (n) => sleep(30).map(() => n));
  assert.ok(thrown(() => executor.blockOn(timeout(10, results.next()))) instanceof TimeoutError);
  assert.deepEqual([executor.blockOn(results.next()), clock.now()], [1, 30]);
});

test("forEach waits for a future, a coroutine or a handle, and ignores other results", () => {
  const { executor, clock } = manual({ autoAdvance: true });
  function* nap() {
    yield* sleep(10);
  }
  const returns = [() => sleep(10), nap, () => nap, () => spawn(nap), () => Pending, () => null, () => raise(boom)];
  const times: number[] = [];
  const visit = (make: () => unknown) => {
    times.push(clock.now());
    return make();
  };
  executor.blockOn(stream(returns).forEach(visit));
  assert.deepEqual(times, [0, 10, 20, 30, 40, 40, 40]);
});

test("a dropped forEach drops the callback's future, and a failed one does not", () => {
  for (const fails of [false, true]) {
    const [feed, probe] = [new Feed().give(1), new Probe()];
    const { executor, pass } = manual();
    const handle = executor.spawn(feed.forEach(() => probe));
    pass(0);
    if (fails) probe.reject(boom);
    else handle.abort();
    pass(0);
    assert.equal(probe.drops, fails ? 0 : 1);
    feed.assertEnded("dropped");
  }
});

test("a failure in any callback drops the source once", () => {
  const uses = [
    (feed: Feed) => feed.map(raise(boom)).toArray(),
    (feed: Feed) => feed.filter(raise(boom)).toArray(),
    (feed: Feed) => feed.mapConcurrent(2, raise(boom)).toArray(),
    (feed: Feed) => feed.mapConcurrent(2, () => fail(boom)).toArray(),
    (feed: Feed) => feed.chunks(1).forEach(raise(boom)),
  ];
  for (const use of uses) {
    const feed = new Feed().give(1, 2);
    assert.equal(
      thrown(() => finish(use(feed))),
      boom,
    );
    feed.assertEnded("dropped");
  }
});

test("a drop() that throws is reported, and stops no other drop", () => {
  const [broken, other] = [new Feed().give(1), new Feed()];
  broken.drop = raise(boom);
  const { items, errors } = reading(broken.merge(other).take(1));
  assert.deepEqual([items, errors], [[1], [boom]]);
  other.assertEnded("dropped");
});

test("a reader sees the end when somebody else drops the stream", () => {
  const result = new Feed().map(String);
  const { handle, pass } = reading(result);
  result.drop();
  pass(0);
  assert.equal(handle.state, "completed");
});

/** Loops that never end over an endless source. Each calls `see` once for an item. */
const loops = (source: Stream<number>, see: () => boolean) => [
  () => source.map(see).toArray(),
  () => source.forEach(see),
  () => source.forEach(() => ready(see())),
  () => source.filter(() => see() && false).next(),
  () => source.map(see).chunks(1e9).next(),
  () => source.map(see).debounce(1e9).next(),
  () => source.map(see).mapConcurrent(Infinity, never).next(),
  () => source.map(see).chunks(100).chunks(100).chunks(100).toArray(),
];

test("a loop over an endless ready source yields, so a timeout around it fires", () => {
  const source = new Endless();
  for (const loop of loops(source, () => true)) {
    const { executor, clock, errors } = manual();
    executor.spawn(timeout(10, loop()));
    for (let tick = 0; tick < 3; tick++) {
      source.count = 0;
      executor.tick();
      assert.ok(source.count > 0 && source.count <= 512, `${loop} read ${source.count} items in one poll`);
    }
    clock.advance(10);
    executor.tick();
    assert.ok(errors[0] instanceof TimeoutError);
  }
});

test("a loop reads nothing more once its task has been cancelled", () => {
  const source = new Endless();
  let handle: JoinHandle<unknown>;
  const see = () => {
    if (source.count === 3) handle.abort();
    return true;
  };
  for (const loop of loops(source, see)) {
    const { executor, pass } = manual();
    source.count = 0;
    handle = executor.spawn(loop());
    pass(0);
    assert.deepEqual([source.count, handle.state], [3, "cancelled"], String(loop));
  }
});

test("a finally block of a cancelled coroutine can read a long stream that is ready", () => {
  let read = 0;
  function* cleanUp() {
    try {
      yield* never();
    } finally {
      read = (yield* new Endless().take(1000).toArray()).length;
    }
  }
  finish(race([cleanUp, sleep(1)]));
  assert.equal(read, 1000);
});

test("a dump says what a chain of operators waits on", () => {
  const [, rx] = channel<number>(1);
  const ticks = interval(50).map(String);
  const jobs = stream([1, 2]).mapConcurrent(2, () => sleep(7));
  const { executor } = reading(rx.chunks(2).merge(ticks, jobs));
  assert.equal(
    executor.dump()[0].waitingOn,
    "merge(a message on a channel; interval, 50 ms left; mapConcurrent(sleep, 7 ms left; 1 more))",
  );
});

test.run();
