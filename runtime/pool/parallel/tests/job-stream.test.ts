import assert from "node:assert/strict";
import { all, blockOn, CancelledError, Done, Executor, pollFn, type Stream, TimeoutError, timeout } from "rouse";
import { WorkerCrashedError } from "rouse/pool";
import { rejection, sameType, script, test, thrown } from "../../../testing/tests/harness.fixture.js";
import { arrivals, isOpen, newGate, open, until } from "../../tests/gate.fixture.js";
import { start } from "../../tests/pools.fixture.js";
import * as jobs from "./parallel-jobs.fixture.js";

const errors: unknown[] = [];
const module = new URL("./parallel-jobs.fixture.js", import.meta.url);
const pool = await start(1, { module, onError: (error) => errors.push(error) });

const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);
const idle = (): Promise<void> => until(() => pool.stats().pending === 0);

async function gather<T>(stream: Stream<T>, items: T[] = []): Promise<T[]> {
  for await (const item of stream) items.push(item);
  return items;
}

test("a job may return a generator, an async generator, a Stream, or a promise of an iterable", async () => {
  for (const length of [0, 1, 16, 17, 100]) {
    assert.deepEqual(await gather(pool.stream(jobs.count, newGate(), length)), upTo(length));
    assert.deepEqual(await gather(pool.stream(jobs.countAsync, newGate(), length)), upTo(length));
  }
  assert.deepEqual(await gather(pool.stream(jobs.beats, 2)), ["beat", "beat"]);
  const items = [undefined, null, { text: "a".repeat(100_000) }];
  assert.deepEqual(await gather(pool.stream(jobs.listLater, items)), items);
});

test("a job gets 16 items ahead of its reader, and leaves its worker free while it waits", async () => {
  const gate = newGate();
  const stream = pool.stream(jobs.count, gate, Infinity);
  for (let read = 0; read <= 24; read += 8) {
    await until(() => arrivals(gate) >= read + 16);
    await pool.spawn(jobs.fib, 10);
    assert.equal(arrivals(gate), read + 16);
    for (let i = 0; i < 8; i++) assert.equal(blockOn(stream.next()), read + i);
  }
  stream.drop();
});

test("an item arrives while its job is still busy, and a wait that times out loses none", () => {
  const gate = newGate();
  const stream = pool.stream(jobs.progress, gate);
  assert.equal(blockOn(stream.next()), "begun");
  assert.ok(thrown(() => blockOn(timeout(1, stream.next()))) instanceof TimeoutError);
  open(gate);
  assert.deepEqual(blockOn(stream.toArray()), ["ended"]);
  assert.equal(blockOn(stream.next()), Done);
});

test("leaving early aborts the job, and runs its finally blocks", async () => {
  const [left, taken] = [newGate(), newGate()];
  for await (const item of pool.stream(jobs.countAsync, left, Infinity)) if (item === 3) break;
  assert.deepEqual(blockOn(pool.stream(jobs.count, taken, Infinity).take(2).toArray()), [0, 1]);
  await until(() => isOpen(left) && isOpen(taken));
  await idle();
});

test("a dropped stream gives nothing more, also to a reader that waits", async () => {
  const [gate, executor] = [newGate(), new Executor()];
  const finished = pool.stream(jobs.count, newGate(), 3);
  await idle();
  const slow = pool.stream(jobs.progress, gate);
  blockOn(slow.next());
  const reader = executor.spawn(slow.next());
  executor.tick();
  for (const stream of [finished, slow]) stream.drop();
  open(gate);
  assert.deepEqual(executor.blockOn(all([reader, finished.next()])), [Done, Done]);
  await idle();
});

test("a failure comes after the items before it, be it a throw, a fork, an uncopyable item or a crash", async () => {
  const expected = {
    throw: /^RangeError: spoilt/,
    fork: /^RangeError: spoilt/,
    closure: /^DataCloneError: An item of spoil cannot be copied/,
    exit: new RegExp(`^${WorkerCrashedError.name}: .*spoil`),
  };
  for (const how of ["throw", "fork", "closure", "exit"] as const) {
    const items: unknown[] = [];
    assert.match(String(await rejection(gather(pool.stream(jobs.spoil, how), items))), expected[how]);
    assert.deepEqual(items, [1, 2]);
  }
});

test("streams of any length can be read under blockOn", () => {
  for (let length = 0; length < 100; length++) {
    assert.deepEqual(blockOn(pool.stream(jobs.listLater, upTo(length)).toArray()), upTo(length));
  }
});

test("the end of a stream does not overtake an item that was posted while other letters were being read", async () => {
  const two = await start(2, { module });
  const [blocked, firstGate, secondGate] = [newGate(), newGate(), newGate()];
  two.spawnWith({ worker: 1 }, jobs.block, blocked);
  await until(() => arrivals(blocked) === 1);
  const first = two.stream(jobs.progress, firstGate);
  blockOn(first.next());
  open(blocked);
  const second = two.stream(jobs.progress, secondGate);
  blockOn(second.next());
  // This runs while the port of worker 1 is read, after that of worker 0, and lets worker 0 finish meanwhile.
  const wake = (): void => {
    open(firstGate);
    Atomics.wait(newGate(), 0, 0, 100);
  };
  blockOn(pollFn((ctx) => void second.pollNext(ctx.withWaker({ wake }))));
  open(secondGate);
  assert.deepEqual(blockOn(first.toArray()), ["ended"]);
});

test("several consumers share the items, and each hears of the end", async () => {
  const stream = pool.stream(jobs.countAsync, newGate(), 200);
  const shares = await Promise.all([gather(stream), gather(stream), gather(stream)]);
  assert.deepEqual(
    shares.flat().sort((a, b) => a - b),
    upTo(200),
  );
});

test("each consumer hears of a failure", async () => {
  const stream = pool.stream(jobs.spoil, "throw");
  for (const error of await Promise.all([gather(stream), gather(stream)].map(rejection))) {
    assert.equal(error.message, "spoilt");
  }
});

test("the job is aborted when the last of its consumers leaves, not the first", async () => {
  const gate = newGate();
  const stream = pool.stream(jobs.count, gate, Infinity);
  const [few, many] = blockOn(all([stream.take(1).toArray(), stream.take(100).toArray()]));
  assert.deepEqual([few.length, many.length], [1, 100]);
  await until(() => isOpen(gate));
});

test("an item can be transferred", async () => {
  assert.deepEqual(await gather(pool.stream(jobs.moveOut)), [new Uint8Array([1, 2]), new Uint8Array(0)]);
});

test("close waits for a stream to be read, and terminate cancels it", async () => {
  const [closing, doomed] = await Promise.all([start(1, { module }), start(1, { module })]);
  const [finite, endless] = [closing.stream(jobs.count, newGate(), 50), doomed.stream(jobs.count, newGate(), Infinity)];
  const [, items] = await Promise.all([closing.close(), gather(finite), doomed.terminate()]);
  assert.deepEqual(items, upTo(50));
  assert.ok((await rejection(gather(endless))) instanceof CancelledError);
});

test("a stream keeps the process alive until its end, and no longer", async () => {
  const { code, stdout } = await script(`
    import { Pool } from "rouse/pool";
    import { beats } from "${module}";
    const pool = await Pool.start({ module: "${module}", workers: 1 });
    for await (const item of pool.stream(beats, 2)) console.log(item);
    for await (const item of pool.stream(beats, Infinity)) break;`);
  assert.deepEqual([code, stdout], [0, "beat\nbeat\n"]);
});

test("items are typed from the job, and a job that has none is refused", async () => {
  const [numbers, words] = [pool.stream(jobs.countAsync, newGate(), 0), pool.stream(jobs.beats, 0)] as const;
  sameType<[typeof numbers, typeof words], [Stream<number>, Stream<string>]>(true);
  // @ts-expect-error: a number is no stream.
  assert.match((await rejection(gather(pool.stream(jobs.add, 1, 2)))).message, /takes an iterable.*not 3/);
  // @ts-expect-error: a coroutine yields no items.
  assert.ok((await rejection(gather(pool.stream(jobs.squareLater, 1)))) instanceof TypeError);
  assert.equal((await rejection(gather(pool.stream(jobs.listLater, [Symbol()])))).name, "DataCloneError");
});

test("none of this is reported as well", async () => {
  await idle();
  assert.deepEqual(errors, []);
});

test.run();
