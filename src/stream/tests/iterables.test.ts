import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { channel, Done, Executor, interval, never, race, ready, run, scope, sleep, stream } from "rouse";
import { raise } from "../../../runtime/executor/tests/probe.fixture.js";
import { rejection, script, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";
import { Endless, Feed, finish } from "./feed.fixture.js";

const boom = new Error("boom");

/** An async iterator whose steps the test settles by hand. */
class Manual implements AsyncIterableIterator<number> {
  readonly steps: { resolve(step: IteratorResult<number>): void; reject(error: unknown): void }[] = [];
  returns = 0;

  next(): Promise<IteratorResult<number>> {
    return new Promise((resolve, reject) => this.steps.push({ resolve, reject }));
  }

  async return(): Promise<IteratorResult<number>> {
    this.returns++;
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator]() {
    return this;
  }
}

async function collect<T>(source: AsyncIterable<T>): Promise<T[]> {
  const items: T[] = [];
  for await (const item of source) items.push(item);
  return items;
}

test("stream reads any iterable, async iterable or ReadableStream, and passes a Stream on", async () => {
  async function* generate() {
    yield* [1, 2];
  }
  const readable = new ReadableStream<number>({
    start(controller) {
      controller.enqueue(1);
      controller.enqueue(2);
      controller.close();
    },
  });
  for (const input of [[1, 2], new Set([1, 2]), Uint8Array.of(1, 2), generate(), Readable.from([1, 2]), readable]) {
    assert.deepEqual(await run(stream<number>(input).toArray()), [1, 2]);
  }
  assert.ok(!readable.locked);
  const feed = new Feed();
  assert.equal(stream(feed), feed);
});

test("an iterator's return() is called once if it is left early, and never after its end or failure", () => {
  const returns = (next: () => IteratorResult<unknown>, count: number) => {
    let calls = 0;
    const iterator = { next, return: () => ({ done: true, value: calls++ }) };
    const items = stream({ [Symbol.iterator]: () => iterator });
    finish(
      items
        .take(count)
        .toArray()
        .orElse(() => ready()),
    );
    items.drop();
    return calls;
  };
  const one = () => ({ value: 1 });
  const sentinel = () => ({ value: Done });
  const end = () => ({ done: true as const, value: undefined });
  assert.deepEqual([returns(one, 2), returns(one, 0), returns(sentinel, 2)], [1, 1, 1]);
  assert.deepEqual([returns(end, 2), returns(raise(boom), 2)], [0, 0]);
});

test("a dropped next() keeps the pending step of an async iterator for the next one", async () => {
  const iterator = new Manual();
  const doubled = stream(iterator).map((n) => n * 2);
  for (let i = 0; i < 3; i++) await run(race([doubled.next(), ready()]));
  iterator.steps[0].resolve({ value: 4 });
  assert.equal(await run(doubled.next()), 8);
  await turn();
  assert.deepEqual([iterator.steps.length, iterator.returns], [1, 0]);
});

test("a drop returns an async iterator at once, and a late failure of its pending step is ignored", async () => {
  const iterator = new Manual();
  await run(race([stream(iterator).toArray(), ready()]));
  assert.equal(iterator.returns, 1);
  iterator.steps[0].reject(boom);
  await turn();
});

test("an async iterator that ended or failed while nobody was reading is not returned", async () => {
  for (const fails of [false, true]) {
    const iterator = new Manual();
    const items = stream(iterator);
    await run(race([items.next(), ready()]));
    if (fails) iterator.steps[0].reject(boom);
    else iterator.steps[0].resolve({ done: true, value: undefined });
    await turn();
    items.drop();
    assert.equal(iterator.returns, 0);
  }
});

test("a failure of an async iterator's return() goes to onError", async () => {
  const errors: unknown[] = [];
  const executor = new Executor({ onError: (error) => errors.push(error) });
  const iterator = new Manual();
  iterator.return = () => Promise.reject(boom);
  executor.spawn(stream(iterator).take(0).toArray());
  executor.tick();
  await turn();
  assert.deepEqual(errors, [boom]);
});

test("a drop cancels and unlocks a ReadableStream, even during a read", async () => {
  let cancels = 0;
  const readable = new ReadableStream({ cancel: () => void cancels++ });
  await run(race([stream(readable).toArray(), ready()]));
  assert.deepEqual([cancels, readable.locked], [1, false]);
});

test("the failure of a ReadableStream is thrown, and unlocks it", async () => {
  const readable = new ReadableStream({ pull: (controller) => controller.error(boom) });
  assert.equal(await rejection(run(stream(readable).toArray())), boom);
  assert.ok(!readable.locked);
});

test("blockOn says why it cannot read an async iterable", () => {
  assertIncludes(thrown(() => finish(stream(new Manual()).next())).message, "a promise of an async iterator");
});

test("for await reads a stream to its end, and hands over promises and futures untouched", async () => {
  const items = [undefined, Promise.resolve(1), never()];
  const feed = new Feed<unknown>().give(...items).end();
  const seen = await collect(feed);
  assert.ok(seen.length === 3 && seen.every((item, i) => item === items[i]));
  feed.assertEnded("finished");
  assert.equal((await collect(interval(1).take(3))).length, 3);
});

test("break and throw in for await drop the stream once, and it reads nothing ahead", async () => {
  for (const leave of [() => {}, raise(boom)]) {
    const feed = new Feed().give(1, 2);
    try {
      for await (const _ of feed) {
        await turn();
        leave();
        break;
      }
    } catch (error) {
      assert.equal(error, boom);
    }
    feed.assertEnded("dropped");
    assert.equal(feed.unread, 1);
  }
});

test("for await throws the stream's failure, and the iterator has ended after it", async () => {
  const feed = new Feed().give(1).fail(boom);
  const iterator = feed[Symbol.asyncIterator]();
  assert.equal(await rejection(collect(iterator)), boom);
  assert.deepEqual([(await iterator.next()).done, (await iterator.return!()).done], [true, true]);
  feed.assertEnded("finished");
});

test("overlapping next() calls are answered in order, and return() ends those that still wait", async () => {
  const feed = new Feed();
  const iterator = feed[Symbol.asyncIterator]();
  const steps = [iterator.next(), iterator.next(), iterator.next()];
  feed.give(1, 2);
  await steps[1];
  await iterator.return!();
  const values = (await Promise.all(steps)).map((step) => (step.done ? "done" : step.value));
  assert.deepEqual(values, [1, 2, "done"]);
  feed.assertEnded("dropped");
});

test("return() before any next() drops the stream unread", async () => {
  const feed = new Feed().give(1);
  await feed[Symbol.asyncIterator]().return!();
  feed.assertEnded("dropped");
  assert.equal(feed.unread, 1);
});

test("for await gets an item while later scopes still run, and break waits for their cleanups", async () => {
  const log: string[] = [];
  const results = stream([0, Infinity]).mapConcurrent(2, (ms) =>
    scope(function* (s) {
      s.defer(() => sleep(1).map(() => log.push(`closed ${ms}`)));
      yield* sleep(ms);
    }),
  );
  for await (const _ of results) break;
  assert.deepEqual(log, ["closed 0", "closed Infinity"]);
});

test("several loops share a receiver, and one that leaves takes no message with it", async () => {
  const [tx, rx] = channel<number>(1);
  const loops = [collect(rx), collect(rx.take(1)), collect(rx)];
  await run(stream([1, 2, 3, 4, 5, 6]).forEach((n) => tx.send(n)));
  tx.close();
  assert.deepEqual((await Promise.all(loops)).flat().sort(), [1, 2, 3, 4, 5, 6]);
});

test("break reaches an async generator through stream and for await", async () => {
  let closed = 0;
  async function* count() {
    try {
      for (let n = 0; ; n++) yield n;
    } finally {
      closed++;
    }
  }
  for await (const pair of stream(count()).chunks(2)) if (pair[0] === 4) break;
  assert.equal(closed, 1);
});

test("for await over an endless ready stream lets the event loop turn", async () => {
  let turned = false;
  setTimeout(() => {
    turned = true;
  });
  const source = new Endless();
  for await (const _ of source) if (turned) break;
  assert.equal(source.drops, 1);
});

test("an abandoned iterator lets the process end quietly, and its stream is dropped", async () => {
  const result = await script(`
    import { stream } from "rouse";
    function* count() { try { for (;;) yield 1; } finally { console.log("closed"); } }
    await stream(count())[Symbol.asyncIterator]().next();
  `);
  assert.deepEqual(result, { code: 0, stdout: "closed\n", stderr: "" });
});

test("for await over a stream that nothing can wake fails with a deadlock", async () => {
  const { code, stderr } = await script(`import { channel } from "rouse"; for await (const _ of channel(1)[1]);`);
  assert.equal(code, 1);
  assert.match(stderr, /DeadlockError[\s\S]*for await.*a message on a channel/);
});

test.run();
