import assert from "node:assert/strict";
import { blockOn, borrow, type Future, fail, future, race, ready, select, sleep, spawn, yieldNow } from "rouse";
import { assertRefused, failure, manual, Probe } from "../../../runtime/executor/tests/probe.fixture.js";
import { sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";

test("a borrowed future keeps its progress across selects, and wakes the latest", () => {
  const { executor } = manual({ autoAdvance: true });
  const log = executor.blockOn(function* () {
    const log: string[] = [];
    const work = future(function* () {
      for (const part of ["a", "b"]) log.push(yield* sleep(25).map(() => part));
      return "done";
    });
    for (;;) {
      const event = yield* select({ work: borrow(work), beat: sleep(20) });
      log.push(event.key === "work" ? event.value : "beat");
      if (event.key === "work") return log;
    }
  });
  assert.deepEqual(log, ["beat", "a", "beat", "b", "done"]);
});

test("a lender is not dropped with its borrower, and can then be awaited itself", () => {
  const probe = new Probe();
  blockOn(race([borrow(probe), yieldNow()]));
  assert.deepEqual([probe.polls, probe.drops], [1, 0]);
  assert.equal(blockOn(probe.resolve("mine")), "mine");
});

test("a sleep that a finished task borrowed still ends on time in the next", () => {
  const { executor, pass } = manual();
  const deadline = sleep(10);
  executor.spawn(race([borrow(deadline), sleep(4)]));
  pass(0);
  pass(4);
  const handle = executor.spawn(borrow(deadline));
  pass(5);
  assert.equal(handle.state, "running");
  pass(1);
  assert.equal(handle.state, "completed");
});

test("a sleep can be reset and borrowed again after it has won", () => {
  const { executor, clock } = manual({ autoAdvance: true });
  executor.blockOn(function* () {
    const idle = sleep(10);
    yield* borrow(idle);
    idle.reset(5);
    yield* borrow(idle);
  });
  assert.equal(clock.now(), 15);
});

test("a borrowed handle is a join like any other, so a failure after the borrow is reported", () => {
  const { executor, errors, pass } = manual();
  const probe = new Probe();
  executor.spawn(() => race([borrow(spawn(probe)), yieldNow()]));
  pass(0);
  probe.reject("boom");
  pass(0);
  assert.deepEqual(errors, ["boom"]);
});

test("a lender that has finished, or has an owner, is not polled", () => {
  const [completed, failed, owned] = [ready(1), fail("boom"), new Probe()];
  const borrowed = borrow(completed);
  sameType<typeof borrowed, Future<number>>(true);
  assert.deepEqual([blockOn(borrowed), blockOn(failure(borrow(failed)))], [1, "boom"]);
  future(owned);
  assertRefused([
    [() => blockOn(borrow(completed)), "runs only once"],
    [() => blockOn(completed), "runs only once"],
    [() => blockOn(borrow(failed)), "runs only once"],
    [() => blockOn(borrow(owned)), "runs only once"],
  ]);
  assert.equal(owned.polls, 0);
});

test("a generator or a promise is pointed to future(x)", () => {
  assertRefused([
    // @ts-expect-error
    [() => borrow((function* () {})()), "future(x)"],
    // @ts-expect-error
    [() => borrow(Promise.resolve()), "future(x)"],
  ]);
});

test.run();
