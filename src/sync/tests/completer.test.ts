import assert from "node:assert/strict";
import { blockOn, completer, type Future, Pending, race, ready, run } from "rouse";
import { failure, manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { isCollected, sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";

test("a callback settles a completer, with no this", async () => {
  const { future, resolve } = completer<string>();
  sameType<typeof future, Future<string>>(true);
  setTimeout(resolve, 1, "called back");
  assert.equal(await run(future), "called back");
});

test("only the first outcome counts, and it is kept for every later wait", () => {
  const [good, bad] = [completer(), completer<number>()];
  assert.deepEqual([good.resolve(), good.reject("late"), good.resolve()], [true, false, false]);
  assert.deepEqual([bad.reject(undefined), bad.resolve(1)], [true, false]);
  for (let i = 0; i < 2; i++)
    assert.deepEqual([blockOn(good.future), blockOn(failure(bad.future))], [undefined, undefined]);
});

test("a completer wakes all its waiters in order, and polls none of them itself", () => {
  const { executor, pass } = manual();
  const done = completer<string>();
  const log: string[] = [];
  for (const name of "abc") executor.spawn(done.future.map((value) => log.push(name + value)));
  pass(0);
  done.resolve("!");
  assert.deepEqual(log, []);
  pass(0);
  assert.deepEqual(log, ["a!", "b!", "c!"]);
});

test("a dropped wait loses no outcome, and leaves no waiter", async () => {
  const { executor, pass } = manual();
  const done = completer<number>();
  const waiter = (() => new WeakRef(executor.spawn(done.future)))();
  pass(0);
  waiter.deref()!.abort();
  pass(0);
  assert.ok(await isCollected(waiter));
  done.resolve(1);
  assert.deepEqual([blockOn(race([ready(0), done.future])), blockOn(done.future)], [0, 1]);
});

test("a completer refuses Pending and stays open, and a wrong type does not compile", () => {
  const done = completer<number>();
  // @ts-expect-error
  assertIncludes(thrown(() => done.resolve(Pending)).message, "Pending cannot be a result");
  assert.ok(done.resolve(1));
});

test.run();
