// Where a failure in a scope goes. None may be lost, and none may arrive twice.

import assert from "node:assert/strict";
import {
  all,
  allSettled,
  blockOn,
  type Coroutine,
  DeadlockError,
  fail,
  future,
  JoinSet,
  never,
  race,
  ready,
  type Scope,
  scope,
  sleep,
  spawn,
  timeout,
  yieldNow,
} from "rouse";
import { consoleErrors, failure, Probe, raise } from "../../../runtime/executor/tests/probe.fixture.js";
import { script, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { failAfter, stage } from "./scope.fixture.js";

/** What a scope gives or throws within 10 ms, and what reaches `onError`. */
function outcomeOf(body: (s: Scope) => Coroutine<unknown>) {
  const { executor, errors, elapse } = stage();
  let outcome: object = {};
  executor.spawn(function* () {
    try {
      outcome = { value: yield* scope(body) };
    } catch (error) {
      outcome = { error };
    }
  });
  elapse(10);
  assert.equal(executor.size, 0);
  return { ...outcome, reported: errors };
}

test("a child's failure drops its siblings and then the body, and is rethrown after the cleanups", async () => {
  const { executor, errors, log, work, cleanup, elapse } = stage();
  const failing = scope(function* (s) {
    s.defer(cleanup("cleanup", 1));
    s.spawn(work("sibling"));
    s.spawn(work("failing", failAfter(1, "boom")));
    try {
      yield* work("body");
    } catch {
      log.push("caught");
    }
  });
  const handle = executor.spawn(failure(future(work("around", failing))));
  elapse(2);
  assert.deepEqual([log, errors], [["failing", "sibling", "body", "cleanup", "around"], []]);
  assert.equal(await handle, "boom");
});

test("a body's failure drops the children, and is rethrown after the cleanups", async () => {
  const { executor, errors, log, work, cleanup, elapse } = stage();
  const failing = scope((s) => {
    s.defer(cleanup("cleanup", 1));
    s.spawn(work("child"));
    return work("body", failAfter(1, undefined));
  });
  const handle = executor.spawn(failure(failing));
  elapse(2);
  assert.deepEqual([log, errors, await handle], [["body", "child", "cleanup"], [], undefined]);
});

test("a child's failure replaces the result of a body that has returned", () => {
  const outcome = outcomeOf(function* (s) {
    s.spawn(failAfter(1, "boom"));
    s.spawn(never());
    return "too soon";
  });
  assert.deepEqual(outcome, { error: "boom", reported: [] });
});

test("a scope's failure is not reported as well when its executor makes one poll at a time", () => {
  const { executor, errors } = stage();
  const handle = executor.spawn(failure(scope(() => fail("boom"))));
  while (executor.step());
  assert.deepEqual([handle.state, errors], ["completed", []]);
});

const waits: Record<string, (s: Scope) => Coroutine<unknown>> = {
  *directly(s) {
    yield* s.spawn(failAfter(1, "boom"));
  },
  *"through combinators"(s) {
    yield* timeout(5, all([s.spawn(failAfter(1, "boom")).map(String), sleep(2)]));
  },
  *"in a scope of its own"(s) {
    const child = s.spawn(failAfter(1, "boom"));
    yield* scope(() => scope(() => child));
  },
  *"through a JoinSet"(s) {
    const set = new JoinSet();
    set.add(s.spawn(failAfter(1, "boom")));
    yield* set.joinNext();
  },
  *"just as it has to let other tasks run"(s) {
    for (let i = 0; i < 128; i++) yield* ready();
    yield* s.spawn(fail("boom"));
  },
};

for (const [how, wait] of Object.entries(waits)) {
  test(`a body can catch the failure of a child that it waits for ${how}`, () => {
    const outcome = outcomeOf(function* (s) {
      const sibling = s.spawn(sleep(5).map(() => "sibling"));
      return [yield* failure(future(wait(s))), yield* sibling];
    });
    assert.deepEqual(outcome, { value: ["boom", "sibling"], reported: [] });
  });
}

test("allSettled gives the failures of several children, and the scope goes on", () => {
  const outcome = outcomeOf(function* (s) {
    const results = yield* allSettled([1, 1, 2].map((ms) => s.spawn(failAfter(ms, ms))));
    return results.map(({ status }) => status).join();
  });
  assert.deepEqual(outcome, { value: "rejected,rejected,rejected", reported: [] });
});

const nonWaits: Record<string, (s: Scope) => Coroutine<unknown>> = {
  *"waits for it only later"(s) {
    const child = s.spawn(failAfter(1, "boom"));
    yield* sleep(2);
    yield* failure(child);
  },
  *"has given up waiting for it"(s) {
    yield* race([s.spawn(failAfter(2, "boom")), sleep(1)]);
    yield* never();
  },
  *"takes another branch in the poll that would have seen it"(s) {
    const [child, rival] = [new Probe(), new Probe()];
    s.spawn(sleep(1).map(() => [child.reject("boom"), rival.resolve("won")]));
    yield* race([rival, s.spawn(child)]);
  },
  *"has made a wait for it, but not begun it"(s) {
    timeout(5, s.spawn(failAfter(1, "boom")));
    yield* never();
  },
  *"has made a wait for it, and returned"(s) {
    s.spawn(failAfter(1, "boom")).map(String);
  },
  *"has made a wait for it, and is always ready"(s) {
    s.spawn(yieldNow().andThen(() => fail("boom"))).map(String);
    for (let i = 0; i < 100; i++) yield* yieldNow();
    throw "it ran on";
  },
  *"has left the waiting to a sibling"(s) {
    s.spawn(s.spawn(failAfter(1, "boom")).orElse(ready), { priority: "high" });
    yield* never();
  },
  *"keeps it in a JoinSet that it is not reading"(s) {
    new JoinSet().add(s.spawn(failAfter(1, "boom")));
    yield* never();
  },
};

for (const [how, body] of Object.entries(nonWaits)) {
  test(`a child's failure fails the scope if the body ${how}`, () => {
    assert.deepEqual(outcomeOf(body), { error: "boom", reported: [] });
  });
}

test("of two children that fail in one tick, the first is rethrown and the second is reported", () => {
  const together = outcomeOf(function* (s) {
    yield* all([s.spawn(fail("first")), s.spawn(fail("second"))]);
  });
  assert.deepEqual(together, { error: "first", reported: ["second"] });
  const inTurn = outcomeOf(function* (s) {
    for (const child of [s.spawn(fail("first")), s.spawn(fail("second"))]) yield* child;
  });
  assert.deepEqual(inTurn, { error: "first", reported: ["second"] });
});

test("to catch one child's failure does not hide another's", () => {
  const outcome = outcomeOf(function* (s) {
    return yield* failure(all([s.spawn(fail("caught")), s.spawn(fail("boom"))]));
  });
  assert.deepEqual(outcome, { error: "boom", reported: [] });
});

test("a cleanup's failure stops no other cleanup, and is thrown if it is the first", () => {
  const cleanups = (s: Scope) => {
    s.defer(raise("third"));
    s.defer(() => failAfter(1, "second"));
  };
  const completed = outcomeOf(function* (s) {
    cleanups(s);
  });
  assert.deepEqual(completed, { error: "second", reported: ["third"] });
  const failed = outcomeOf(function* (s) {
    cleanups(s);
    throw "first";
  });
  assert.deepEqual(failed, { error: "first", reported: ["second", "third"] });
  const cancelled = outcomeOf(function* (s) {
    cleanups(s);
    s.cancel();
    yield* never();
  });
  assert.deepEqual(cancelled, { error: "second", reported: ["third"] });
});

test("the failures of a dropped scope go to onError, whether they came before the drop or after", () => {
  const { executor, errors, elapse } = stage();
  const failing = scope(function* (s) {
    s.defer(() => failAfter(2, "after"));
    throw "before";
  });
  const handle = executor.spawn(race([failing, sleep(1)]));
  elapse(2);
  assert.deepEqual([handle.state, errors], ["completed", ["before", "after"]]);
});

test("a finally block that throws as its scope is cancelled is reported, and stops nothing", () => {
  const outcome = outcomeOf(function* (s) {
    s.spawn(never().ensure(raise("finally")));
    s.spawn(failAfter(1, "boom"));
  });
  assert.deepEqual(outcome, { error: "boom", reported: ["finally"] });
});

test("a deadlock unwinds a scope and waits for its cleanups", () => {
  const { log, work, cleanup } = stage();
  const stuck = scope((s) => {
    s.defer(cleanup("cleanup", 1));
    s.spawn(work("child"));
    return work("body");
  });
  assert.ok(thrown(() => blockOn(stuck)) instanceof DeadlockError);
  assert.deepEqual(log, ["child", "body", "cleanup"]);
});

test("a cleanup that is stuck is dropped and reported, and the others still run", () => {
  const { executor, errors, log, work, cleanup } = stage();
  const inner = scope((s) => {
    s.defer(cleanup("inner cleanup"));
    s.defer(() => work("stuck cleanup"));
    return never();
  });
  const outer = scope((s) => {
    s.defer(cleanup("outer cleanup"));
    return inner;
  });
  assert.ok(thrown(() => executor.blockOn(outer)) instanceof DeadlockError);
  assert.deepEqual([log, executor.size, errors.length], [["stuck cleanup", "inner cleanup", "outer cleanup"], 0, 1]);
  assert.match(errors[0].message, /scope cleanup waits on (.* > )?never\(\)/);
});

test("a stuck cleanup of a task that blockOn leaves does not cost blockOn its result", () => {
  let result: unknown;
  const written = consoleErrors(() => {
    result = blockOn(function* () {
      const begun = new Probe();
      spawn(
        scope((s) => {
          s.defer(never);
          begun.resolve("result");
          return never();
        }),
      );
      return yield* begun;
    });
  });
  assert.deepEqual([result, written.length], ["result", 1]);
  assert.ok(written[0].at(-1) instanceof DeadlockError);
});

test("when the event loop runs empty, only a stuck cleanup is dropped, and it hides no failure", async () => {
  const { code, stdout, stderr } = await script(`
    import { completer, Executor, never, pollFn, race, scope, sleep } from "rouse";
    const executor = new Executor({ onError: (error) => console.log("reported", error.name ?? error) });
    const level = (name, inside, wait) => scope(function* (s) {
      s.defer(() => sleep(1).map(() => console.log(name)));
      s.defer(wait);
      yield* inside;
    });
    const begun = completer();
    const bottom = pollFn(() => begun.resolve()).andThen(never);
    executor.spawn(function* () {
      yield* race([level("outer", level("inner", bottom, never), () => {}), begun.future]);
      throw "boom";
    });
    await executor.run().catch((error) => console.log("run threw", error.name));
  `);
  const lines = ["reported DeadlockError", "inner", "outer", "reported boom", "run threw DeadlockError"];
  assert.deepEqual({ code, stdout, stderr }, { code: 0, stdout: `${lines.join("\n")}\n`, stderr: "" });
});

test.run();
