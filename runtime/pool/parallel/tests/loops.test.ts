import assert from "node:assert/strict";
import { blockOn, CancelledError, type JoinHandle } from "rouse";
import { rejection, sameType, test, thrown } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { arrivals, isOpen, newGate, open, until } from "../../tests/gate.fixture.js";
import { start, total } from "../../tests/pools.fixture.js";
import * as jobs from "./parallel-jobs.fixture.js";

const errors: unknown[] = [];
const options = {
  module: new URL("./parallel-jobs.fixture.js", import.meta.url),
  onError: (error: unknown) => errors.push(error),
};
const [one, two] = await Promise.all([start(1, options), start(2, options)]);

const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);
const cells = (length: number): Int32Array => new Int32Array(new SharedArrayBuffer(length * 4));
const LENGTHS = [0, 1, 2, 3, 257, 1000];

for (const [where, pool] of Object.entries({ "one worker": one, "two workers": two })) {
  test(`on ${where}, forRange covers every index once, with a plain, generator or async function`, async () => {
    for (const body of [jobs.tally, jobs.tallyLater, jobs.tallyAsync]) {
      for (const length of [...LENGTHS, 100_003]) {
        const counts = cells(length + 1);
        assert.equal(await pool.forRange(body, length, counts), undefined);
        assert.equal(
          counts.findIndex((count) => count !== 1),
          length,
        );
        assert.equal(counts[length], 0);
      }
    }
  });

  test(`on ${where}, map gives its results in order, with a plain, generator or async function`, async () => {
    for (const items of LENGTHS.map(upTo)) {
      assert.deepEqual(await pool.map(jobs.square, items), items.map(jobs.square));
      assert.deepEqual(await pool.map(jobs.squareLater, items), items.map(jobs.square));
      assert.deepEqual(await pool.map(jobs.squareAsync, items), items.map(jobs.square));
    }
    assert.deepEqual(await pool.map(jobs.countdown, [2, 0]), ["liftoff", "liftoff"]);
  });

  test(`on ${where}, mapReduce keeps the order, and uses its initial value once`, async () => {
    for (const items of LENGTHS.map(upTo)) {
      const text = items.map(jobs.digits).join("");
      assert.equal(await pool.mapReduce(jobs.digits, jobs.concat, items, ">"), `>${text}`);
      if (items.length > 0) assert.equal(await pool.mapReduce(jobs.digits, jobs.concatAsync, items), text);
    }
    assert.equal(await pool.mapReduce(jobs.squareLater, jobs.add, [1, 2, 3]), 14);
  });

  test(`on ${where}, each result is a copy of its own`, async () => {
    assert.deepEqual(await pool.map(jobs.inSameBox, [1, 2, 3]), [{ value: 1 }, { value: 2 }, { value: 3 }]);
    assert.deepEqual(await pool.mapReduce(jobs.inSameBox, jobs.addBoxes, upTo(1000)), { value: 499_500 });
  });

  test(`on ${where}, other items start while one waits`, async () => {
    const gate = newGate();
    await pool.map(jobs.meet, new Array(64).fill({ gate, count: 4 }));
    assert.equal(arrivals(gate), 64);
  });

  test(`on ${where}, a loop fails with the error of an item, wherever that is`, async () => {
    for (const at of [0, 500, 999]) {
      const items = new Array<number>(1000).fill(0).with(at, 7);
      assert.equal((await rejection(pool.map(jobs.refuseSeven, items))).message, "seven");
      assert.ok((await rejection(pool.mapReduce(jobs.refuseSeven, jobs.add, items))) instanceof RangeError);
    }
    assert.equal(await rejection(pool.mapReduce(jobs.echo, jobs.raise, ["left", "right"])), "left");
  });

  test(`on ${where}, an abort stops a loop between chunks, and no call comes after it has settled`, async () => {
    const gate = newGate();
    const loop = pool.forRange(jobs.crawl, 1e6, gate, -1);
    await until(() => arrivals(gate) > 20);
    loop.abort();
    assert.ok((await rejection(loop)) instanceof CancelledError);
    const calls = arrivals(gate);
    await pool.spawn(jobs.fib, 15);
    assert.equal(arrivals(gate), calls);
  });

  test(`on ${where}, a new job need not wait for the end of a long loop`, async () => {
    const gate = newGate();
    const loop = pool.forRange(jobs.crawl, 1e6, gate, -1);
    await until(() => arrivals(gate) > 20);
    try {
      const before = total(pool, "jobs");
      assert.equal(await pool.spawn(jobs.add, 1, 2), 3);
      assert.ok(total(pool, "jobs") - before < 32, "it waited for many parts of the loop");
    } finally {
      open(gate);
      await loop;
    }
  });
}

test("a narrow band of dear items is shared out, wherever it lies", async () => {
  for (const from of [0, 4900, 9800]) {
    const marks = cells(2);
    await two.forRange(jobs.dearBand, 10_000, from, from + 200, marks);
    assert.deepEqual([...marks], [1, 1]);
  }
});

test("a loop makes far fewer jobs than it has items, however many those are", async () => {
  const [before, sum] = [total(two, "jobs"), new BigInt64Array(new SharedArrayBuffer(8))];
  await two.forRange(jobs.measure, 2 ** 40, sum);
  assert.equal(sum[0], 2n ** 40n);
  assert.ok(total(two, "jobs") - before < 10_000);
});

test("a failure on one worker stops the part that another runs", async () => {
  for (const bad of [20, 500_020]) {
    const gate = newGate();
    assert.equal((await rejection(two.forRange(jobs.crawl, 1e6, gate, bad))).message, "bad index");
    assert.ok(arrivals(gate) < 500_000);
  }
});

test("an abort fires the signal of an async function", async () => {
  const gate = newGate();
  const loop = two.forRange(jobs.heedRange, 1, gate);
  await until(() => arrivals(gate) === 1);
  loop.abort();
  await rejection(loop);
  assert.ok(isOpen(gate));
});

test("the items may be any iterable, and are copied during the call", async () => {
  const items = [{ n: 1 }, undefined, [3]];
  const loop = two.map(jobs.echo, items);
  items.fill(undefined);
  assert.deepEqual(await loop, [{ n: 1 }, undefined, [3]]);
  assert.deepEqual(await two.map(jobs.square, new Set([2, 3])), [4, 9]);
  assert.deepEqual(blockOn(two.map(jobs.square, new Int32Array([2, 3]))), [4, 9]);
});

test("an item or a result that cannot be copied fails the loop clearly", async () => {
  assert.match((await rejection(two.map(jobs.echo, [1, Symbol()]))).message, /^The arguments of echo cannot be/);
  assert.match((await rejection(two.map(jobs.makeClosure, [1]))).message, /^A result of makeClosure cannot be/);
});

test("the loops name what is wrong with their arguments", () => {
  const refused = (action: () => unknown, text: string) => assertIncludes(thrown(action).message, text);
  refused(() => two.map(jobs.square, 3 as never), "pool.map: items must be an array or another iterable, not 3");
  refused(() => two.map(Math.abs, [1]), 'pool.map: "abs" is not an export');
  refused(() => two.mapReduce(jobs.square, Math.max, [1]), 'pool.mapReduce: "max" is not an export');
  refused(() => two.mapReduce(jobs.square, jobs.add, []), "Pass an initial value");
  for (const length of [-1, 1.5, Infinity]) refused(() => two.forRange(jobs.tally, length, cells(1)), "whole number");
  assert.equal(two.stats().pending, 0);
});

test("the loops are typed from their functions", async () => {
  const [squares, sum] = [two.map(jobs.squareAsync, [2]), two.mapReduce(jobs.parity, jobs.add, [1, 2, 3])] as const;
  sameType<typeof squares, JoinHandle<number[]>>(true);
  sameType<typeof sum, JoinHandle<number>>(true);
  assert.deepEqual([await squares, await sum], [[4], 2]);
  // @ts-expect-error: the items are no numbers.
  await two.map(jobs.square, ["2"]);
  // @ts-expect-error: this reduce does not take what this map gives.
  await two.mapReduce(jobs.digits, jobs.add, [1]);
  // @ts-expect-error: the initial value is no number.
  await two.mapReduce(jobs.square, jobs.add, [1], "0");
  // @ts-expect-error: an argument is missing.
  await two.forRange(jobs.tally, 0);
});

test("none of this is reported as well", () => assert.deepEqual(errors, []));

test.run();
