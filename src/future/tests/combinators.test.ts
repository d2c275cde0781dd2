import assert from "node:assert/strict";
import {
  all,
  allSettled,
  any,
  blockOn,
  channel,
  type Done,
  type Future,
  fail,
  never,
  race,
  ready,
  type Selected,
  select,
  sleep,
  yieldNow,
} from "rouse";
import { assertRefused, failure, manual, Probe } from "../../../runtime/executor/tests/probe.fixture.js";
import { sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";

const probes = (length: number) => Array.from({ length }, () => new Probe());
const drops = (each: Probe[]) => each.map((probe) => probe.drops);

test("select names the earlier of two ready branches, whichever woke first, and drops the losers", async () => {
  const { executor, pass } = manual();
  const [a, b, c] = probes(3);
  const handle = executor.spawn(select({ a, b, c }));
  pass(0);
  c.resolve("later");
  b.resolve("earlier");
  pass(0);
  assert.deepEqual([drops([a, b, c]), c.polls], [[1, 0, 1], 1]);
  assert.deepEqual(await handle, { key: "b", value: "earlier" });
});

test("select fails if its first branch to finish does, and drops the others", () => {
  const [a, b, c] = probes(3);
  assert.equal(blockOn(failure(select({ a, b: b.reject("boom"), c: c.resolve("too late") }))), "boom");
  assert.deepEqual([drops([a, b, c]), c.polls], [[1, 0, 1], 0]);
});

test("a receive that loses a select leaves its message in the channel", () => {
  const [tx, rx] = channel<string>(1);
  tx.trySend("kept");
  assert.equal(blockOn(select({ first: ready(), message: rx.recv() })).key, "first");
  assert.equal(rx.tryRecv(), "kept");
});

test("any passes over failures, prefers the earlier result, and drops the rest", () => {
  const [a, b, c, d] = probes(4);
  assert.equal(blockOn(any([a.reject("boom"), b, c.resolve("earlier"), d.resolve("later")])), "earlier");
  assert.deepEqual(drops([a, b, c, d]), [0, 1, 0, 1]);
});

test("any throws every error, in the order of its futures, if all fail or there is none", () => {
  const error = blockOn(failure(any([yieldNow().andThen(() => fail("slow")), fail("quick")])));
  assert.ok(error instanceof AggregateError);
  assert.deepEqual(error.errors, ["slow", "quick"]);
  assert.deepEqual(blockOn(failure(any([]))).errors, []);
});

test("allSettled waits for every future, and gives each outcome in order", () => {
  assert.deepEqual(blockOn(allSettled([yieldNow().map(() => 1), fail("boom"), ready()])), [
    { status: "fulfilled", value: 1 },
    { status: "rejected", reason: "boom" },
    { status: "fulfilled", value: undefined },
  ]);
  assert.deepEqual(blockOn(allSettled(new Set<Future<void>>())), []);
});

const combinators: Record<string, (each: Probe[]) => Future<unknown>> = {
  all,
  allSettled,
  any,
  race,
  select: (each) => select(Object.fromEntries(each.entries())),
};

for (const [name, combine] of Object.entries(combinators)) {
  test(`a dropped ${name} drops each branch once, before its first poll or after`, () => {
    for (const polled of [false, true]) {
      const { executor, pass } = manual();
      const branches = probes(3);
      const handle = executor.spawn(combine(branches));
      if (polled) pass(0);
      handle.abort();
      pass(0);
      assert.deepEqual(drops(branches), [1, 1, 1]);
    }
  });

  test(`each wake in ${name} of 100,000 polls one branch`, () => {
    const { executor, pass } = manual();
    const branches = probes(100_000);
    executor.spawn(combine(branches));
    pass(0);
    for (let i = 0; i < 1000; i++) {
      branches[i * 100].waker!.wake();
      executor.tick();
    }
    assert.ok(branches.every(({ polls }, i) => polls === (i % 100 === 0 ? 2 : 1)));
  });
}

test("types flow through tuples and select with no annotation", () => {
  const [tx, rx] = channel<string>(1);
  tx.trySend("text");
  blockOn(function* () {
    const pair = yield* all([ready(1), ready("a")]);
    sameType<typeof pair, [number, string]>(true);
    const settled = yield* allSettled([ready(1), () => ready("a")]);
    sameType<typeof settled, [PromiseSettledResult<number>, PromiseSettledResult<string>]>(true);
    const first = yield* any([ready(1), ready("a"), never()]);
    sameType<typeof first, number | string>(true);
    const event = yield* select({
      message: rx.recv(),
      quiet: sleep(1000),
      *count() {
        return yield* ready(1);
      },
    });
    sameType<typeof event.key, "message" | "quiet" | "count">(true);
    if (event.key === "message") sameType<typeof event.value, string | typeof Done>(true);
    if (event.key === "count") sameType<typeof event.value, number>(true);
    // @ts-expect-error
    assert.ok(!(event.key === "misspelt"));
    const numbered = yield* select({ 1: ready(true) });
    sameType<typeof numbered, { key: "1"; value: boolean }>(true);
    sameType<Selected<{ a: Future<number> }>, { key: "a"; value: number }>(true);
    assert.deepEqual([event.value, numbered.key], ["text", "1"]);
  });
});

test("what is not a set of futures is refused, with its fix", () => {
  assertRefused([
    // @ts-expect-error
    [() => select([ready()]), "select({ a, b })"],
    // @ts-expect-error
    [() => select(new Map([["a", ready()]])), "select({ a, b })"],
    // @ts-expect-error
    [() => select(ready()), "select({ a, b })"],
    // @ts-expect-error
    [() => select(5), "select({ a, b })"],
    // @ts-expect-error
    [() => select({ a: ready(), b: undefined }), "select got undefined"],
    // @ts-expect-error
    [() => select({ a: async () => 1 }), "fromPromise"],
    [() => select({}), "never()"],
    [() => race([]), "never()"],
    // @ts-expect-error
    [() => any(ready(), ready()), "any([a, b])"],
    // @ts-expect-error
    [() => allSettled([1]), "allSettled got 1"],
  ]);
});

test("a branch of select may be a function with any name, and one future in place of the branches is refused", () => {
  function* poll() {
    return yield* ready(1);
  }
  assert.deepEqual(blockOn(select({ poll, giveUp: never() })), { key: "poll", value: 1 });
  for (const key of ["poll", "drop", "then", "next", "throw", "constructor"]) {
    assert.deepEqual(blockOn(select({ [key]: () => ready(1) })), { key, value: 1 });
  }
  const instance = new (class {
    poll() {}
  })();
  for (const one of [ready(), instance, { poll: (ctx: unknown) => ctx, drop() {} }, Promise.resolve()]) {
    assert.throws(() => select(one as never), /select takes futures by name/);
  }
});

test.run();
