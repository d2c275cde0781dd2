import assert from "node:assert/strict";
import { CancelledError, Executor, fromPromise, future, never, pollFn, race, ready, run, yieldNow } from "rouse";
import { manual, raise, Wakes } from "../../../runtime/executor/tests/probe.fixture.js";
import { rejection, test } from "../../../runtime/testing/tests/harness.fixture.js";

const boom = new Error("boom");
const turn = () => new Promise((resolve) => setImmediate(resolve));

test("a promise or a thenable gives its value or its error", async () => {
  // biome-ignore lint/suspicious/noThenProperty: it stands for another library's promise.
  const thenable = { then: (resolve: (value: number) => void) => resolve(2) } as PromiseLike<number>;
  const sum = await run(function* () {
    return (yield* future(Promise.resolve(1))) + (yield* future(thenable)) + (yield* fromPromise(async () => 3));
  });
  assert.equal(sum, 6);
  assert.equal(await rejection(run(Promise.reject(boom))), boom);
  assert.equal(await rejection(run(fromPromise(() => Promise.reject(boom)))), boom);
  assert.equal(await rejection(run(fromPromise(raise(boom)))), boom);
});

test("fromPromise starts its work at the first poll, once, and never if it is dropped before", async () => {
  let starts = 0;
  const start = async () => ++starts;
  const lazy = fromPromise(start);
  await run(race([ready(), fromPromise(start)]));
  assert.equal(starts, 0);
  assert.equal(await run(lazy), 1);
});

test("dropping fromPromise aborts its signal, and finishing does not", async () => {
  const signals: AbortSignal[] = [];
  const work = (promise: Promise<void>) =>
    fromPromise((signal) => {
      signals.push(signal);
      return promise;
    });
  await run(race([work(new Promise(() => {})), work(Promise.resolve())]));
  assert.deepEqual(
    signals.map(({ aborted }) => aborted),
    [true, false],
  );
});

test("a promise that rejects before its first poll or after its drop is no unhandled rejection", async () => {
  const unhandled: unknown[] = [];
  const record = (error: unknown) => unhandled.push(error);
  process.on("unhandledRejection", record);
  const early = future(Promise.reject(boom));
  const late = fromPromise((signal) => new Promise((_, reject) => signal.addEventListener("abort", reject)));
  await run(race([late, yieldNow()]));
  await turn();
  process.off("unhandledRejection", record);
  assert.deepEqual(unhandled, []);
  assert.equal(await rejection(run(early)), boom);
});

test("a promise wakes only the waker of the latest poll, and none after a drop", async () => {
  const { executor } = manual();
  const wakers = [new Wakes(), new Wakes()];
  const [kept, dropped] = [future(Promise.resolve()), future(Promise.resolve())];
  executor.blockOn(
    pollFn((ctx) => {
      for (const waker of wakers) for (const subject of [kept, dropped]) subject.poll(ctx.withWaker(waker));
      dropped.drop();
    }),
  );
  await turn();
  assert.deepEqual([wakers[0].count, wakers[1].count], [0, 1]);
});

test("a handle has a promise's then, catch and finally, before and after its task ends", async () => {
  const executor = new Executor();
  const [good, bad, aborted] = [executor.spawn(ready(1)), executor.spawn(pollFn(raise(boom))), executor.spawn(never())];
  let cleanups = 0;
  const observe = () =>
    Promise.all([
      good.then((n) => n + 1),
      good.finally(() => cleanups++),
      bad.catch((error) => error),
      aborted.catch((error) => error instanceof CancelledError),
    ]);
  const before = observe();
  aborted.abort();
  executor.tick();
  for (const outcomes of [await before, await observe()]) assert.deepEqual(outcomes, [2, 1, boom, true]);
  assert.equal(cleanups, 2);
});

test.run();
