import assert from "node:assert/strict";
import {
  all,
  blockOn,
  type Coroutine,
  fail,
  future,
  never,
  race,
  ready,
  sleep,
  TimeoutError,
  timeout,
  yieldNow,
} from "rouse";
import { consoleErrors, failure, manual, Probe, raise } from "../../../runtime/executor/tests/probe.fixture.js";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";

const boom = new Error("boom");

/** Runs `body` until it waits, aborts it, and returns what reached `onError`. */
function cancel(body: () => Coroutine<unknown>): any[] {
  const { executor, errors } = manual();
  const handle = executor.spawn(body);
  executor.tick();
  handle.abort();
  executor.tick();
  assert.equal(handle.state, "cancelled");
  assert.equal(executor.stats().timers, 0);
  return errors;
}

function* throwsInFinally(): Coroutine<void> {
  try {
    yield* never();
  } finally {
    throw boom;
  }
}

test("yield* gives a future's value, whatever it is, and throws its error where it waited", () => {
  blockOn(function* () {
    for (const value of [undefined, null, 0, false, { done: false }]) {
      assert.equal(yield* ready(value), value);
      assert.equal(yield* yieldNow().map(() => value), value);
    }
    assert.equal(yield* failure(yieldNow().andThen(() => fail(boom))), boom);
  });
});

test("a function is called at the first poll, and may return a generator or a future", () => {
  const { executor } = manual();
  const probe = new Probe();
  let calls = 0;
  const handle = executor.spawn(() => {
    calls++;
    return probe;
  });
  assert.equal(calls, 0);
  executor.tick();
  handle.abort();
  executor.tick();
  assert.deepEqual([calls, probe.polls, probe.drops], [1, 1, 1]);
});

test("a future that failed inside a coroutine is not dropped with it later", () => {
  const failed = new Probe().reject(boom);
  cancel(function* () {
    yield* failure(failed);
    yield* never();
  });
  assert.equal(failed.drops, 0);
});

test("a finally block that suspends is abandoned there, unwinding goes on, and onError is pointed to s.defer", () => {
  const log: string[] = [];
  const cleanup = new Probe();
  function* inner(): Coroutine<void> {
    try {
      yield* never();
    } finally {
      log.push("inner finally");
      yield* race([cleanup, sleep(5)]);
      log.push("rest of inner finally");
    }
  }
  const errors = cancel(function* () {
    try {
      yield* inner();
      log.push("caller went on");
    } finally {
      log.push("outer finally");
    }
  });
  assert.deepEqual([log, cleanup.drops, errors.length], [["inner finally", "outer finally"], 1, 1]);
  assertIncludes(errors[0].message, "s.defer");
});

test("a finally block that throws reaches an enclosing catch, and unwinding resumes at the next suspension", () => {
  const log: unknown[] = [];
  const next = new Probe();
  cancel(function* () {
    try {
      try {
        yield* throwsInFinally();
      } catch (error) {
        log.push(error);
      }
      yield* next;
      log.push("went on");
    } finally {
      log.push("finally");
    }
  });
  assert.deepEqual([log, next.drops], [[boom, "finally"], 1]);
});

test("an error from a finally block that nothing catches goes to onError", () => {
  assert.deepEqual(cancel(throwsInFinally), [boom]);
});

test("a coroutine that resists cancellation 100 times is abandoned to onError", () => {
  let resisted = 0;
  const errors = cancel(function* () {
    while (resisted < 1000) {
      try {
        yield* throwsInFinally();
      } catch {
        resisted++;
      }
    }
  });
  assert.equal(resisted, 100);
  assertIncludes(errors.at(-1).message, "resisted 100 times");
});

test("a cancelled coroutine that falls into an endless loop of ready awaits does not hang the executor", () => {
  let awaits = 0;
  const errors = cancel(function* () {
    try {
      yield* throwsInFinally();
    } catch {
      for (; awaits < 1e6; awaits++) yield* ready();
    }
  });
  assert.deepEqual([awaits, errors.length], [10_000, 1]);
});

test("a drop that throws goes to onError and stops no other drop", () => {
  const probes = [new Probe(raise("first")), new Probe(raise("second")), new Probe()];
  const log: string[] = [];
  const errors = cancel(function* () {
    try {
      yield* all([probes[0].ensure(() => log.push("ensure")), timeout(5, probes[1]), probes[2]]);
    } finally {
      log.push("finally");
    }
  });
  assert.deepEqual([errors, log, probes[2].drops], [["first", "second"], ["ensure", "finally"], 1]);
});

test("a loser whose drop throws does not spoil the result of a race", () => {
  const { executor, errors } = manual();
  assert.equal(executor.blockOn(race([new Probe(raise(boom)), ready("won")])), "won");
  assert.deepEqual(errors, [boom]);
});

test("outside any task, a drop that throws goes to the console", () => {
  assert.deepEqual(
    consoleErrors(() => all([new Probe(raise(boom))]).drop()),
    [[boom]],
  );
});

test("a coroutine makes 128 ready awaits a poll", () => {
  const { executor } = manual();
  let awaits = 0;
  executor.spawn(function* () {
    for (; awaits < 1000; awaits++) yield* ready();
  });
  for (const expected of [128, 256, 384]) {
    executor.tick();
    assert.equal(awaits, expected);
  }
});

test("a coroutine yields before its next await, so the future there is dropped without a poll", () => {
  const next = new Probe().resolve("not taken");
  cancel(function* () {
    for (let i = 0; i < 128; i++) yield* ready();
    yield* next;
  });
  assert.deepEqual([next.polls, next.drops], [0, 1]);
});

test("the ready awaits of nested coroutines count for the one that awaits them", () => {
  const { executor } = manual();
  let awaits = 0;
  function* hundred(): Coroutine<void> {
    for (let i = 0; i < 100; i++, awaits++) yield* ready();
  }
  executor.spawn(function* () {
    for (let i = 0; i < 200; i++) yield* future(hundred);
  });
  executor.tick();
  assert.equal(awaits, 200);
});

test("a combinator's branches do not yield for what their siblings did", () => {
  const { executor } = manual();
  function* hundred(): Coroutine<void> {
    for (let i = 0; i < 100; i++) yield* ready();
  }
  const handle = executor.spawn(function* () {
    yield* all(Array.from({ length: 300 }, hundred));
  });
  executor.tick();
  assert.equal(handle.state, "completed");
});

test("a timeout around a loop that is always ready fires", () => {
  const { executor, clock } = manual();
  function* spin(): Coroutine<void> {
    while (clock.now() < 10_000) clock.advance(yield* ready(1));
  }
  assert.ok(executor.blockOn(failure(timeout(500, spin))) instanceof TimeoutError);
});

test("a coroutine can block on another executor, and go on awaiting afterwards", () => {
  function* yielding(value: number): Coroutine<number> {
    yield* yieldNow();
    return value;
  }
  const sum = blockOn(function* () {
    return blockOn(yielding(1)) + (yield* yielding(2));
  });
  assert.equal(sum, 3);
});

test.run();
