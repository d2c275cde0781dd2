import assert from "node:assert/strict";
import { blockOn, type Future, fail, type RetryOptions, ready, retry, TimeoutError, timeout } from "rouse";
import { assertRefused, failure, manual, Probe, raise } from "../../../runtime/executor/tests/probe.fixture.js";
import { sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";

/** When each attempt of a retry that always fails begins, and what it throws. */
function schedule(options?: RetryOptions) {
  const { executor, clock } = manual({ autoAdvance: true });
  const times: number[] = [];
  const failing = (attempt: number) => {
    times.push(clock.now());
    return fail(attempt);
  };
  const error = executor.blockOn(failure(retry(failing, options)));
  return { times, error, end: clock.now() };
}

test("retry is lazy, and gives the first result, also after a make that throws", () => {
  let calls = 0;
  const retried = retry((attempt) => {
    calls++;
    return attempt === 1 ? raise("boom")() : ready(attempt);
  });
  sameType<typeof retried, Future<number>>(true);
  assert.deepEqual([calls, blockOn(retried), calls], [0, 2, 2]);
});

test("the waits grow by the factor, and the last error is thrown with no wait after it", () => {
  assert.deepEqual(schedule({ attempts: 4, delayMs: 10, factor: 2 }), { times: [0, 10, 30, 70], error: 4, end: 70 });
  assert.deepEqual(schedule({ delayMs: 10 }), { times: [0, 10, 20], error: 3, end: 20 });
  assert.deepEqual(schedule(), { times: [0, 0, 0], error: 3, end: 0 });
  assert.deepEqual(schedule({ attempts: 1, delayMs: 10 }), { times: [0], error: 1, end: 0 });
});

test("an endless retry with no delay makes one attempt a tick, and a timeout ends it", async () => {
  const { executor, pass } = manual();
  let attempts = 0;
  const handle = executor.spawn(
    failure(
      timeout(
        5,
        retry(() => fail(++attempts), { attempts: Infinity }),
      ),
    ),
  );
  executor.runUntilStalled({ maxTicks: 3 });
  assert.equal(attempts, 3);
  pass(5);
  assert.ok((await handle) instanceof TimeoutError);
});

test("a drop ends the attempt or the wait, and no attempt follows", () => {
  for (const waiting of [false, true]) {
    const { executor, pass } = manual();
    const probes: Probe[] = [];
    const handle = executor.spawn(retry(() => probes[probes.push(new Probe()) - 1], { delayMs: 10 }));
    pass(0);
    if (waiting) probes[0].reject("boom");
    pass(0);
    handle.abort();
    pass(0);
    assert.deepEqual(
      [probes.length, probes[0].drops, executor.size, executor.stats().timers],
      [1, waiting ? 0 : 1, 0, 0],
    );
  }
});

test("a make that returns a promise or a used future is a mistake, and is not tried again", () => {
  let calls = 0;
  const once = fail("boom");
  assertRefused([
    // @ts-expect-error
    [() => blockOn(retry(() => Promise.resolve(++calls))), "fromPromise"],
    [() => blockOn(retry((attempt) => (attempt < 3 ? once : ready()))), "runs only once"],
  ]);
  assert.equal(calls, 1);
});

test("wrong arguments of retry are named", () => {
  const withOptions = (options: RetryOptions) => () => retry(() => ready(), options);
  assertRefused([
    // @ts-expect-error
    [() => retry(ready()), "make must be a function"],
    // @ts-expect-error
    [() => retry(async () => 1), "fromPromise"],
    // @ts-expect-error
    [withOptions(5), "{ attempts: 5 }"],
    [withOptions({ attempts: 0 }), "attempts must be a whole number of at least 1"],
    [withOptions({ attempts: 1.5 }), "attempts must be a whole number"],
    [withOptions({ delayMs: -1 }), "delayMs must be finite and not negative"],
    [withOptions({ delayMs: Infinity }), "delayMs must be finite"],
    [withOptions({ factor: Number.NaN }), "factor is NaN"],
  ]);
});

test.run();
