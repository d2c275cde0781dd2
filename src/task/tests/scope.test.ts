// How a scope ends when nothing in it fails: by completing, by a cancellation, or by a drop.

import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import {
  blockOn,
  borrow,
  CancelledError,
  type Context,
  type Coroutine,
  type Executor,
  type Future,
  type JoinHandle,
  never,
  pollFn,
  race,
  ready,
  run,
  type Scope,
  scope,
  sleep,
  spawn,
  TimeoutError,
  timeout,
  yieldNow,
} from "rouse";
import { assertRefused, failure, Probe } from "../../../runtime/executor/tests/probe.fixture.js";
import { isCollected, rejection, sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";
import { stage } from "./scope.fixture.js";

test("a scope does nothing until it is polled, and nothing at all if it is dropped first", () => {
  const { executor, elapse } = stage();
  let calls = 0;
  executor.spawn(scope(() => ready(calls++))).abort();
  elapse(0);
  assert.deepEqual([calls, executor.size], [0, 0]);
});

test("a scope gives its body's result after its children, and then its cleanups, last first", () => {
  const { executor, log, work, cleanup, elapse } = stage();
  const body = (s: Scope) => {
    s.defer(cleanup("first cleanup", 1));
    s.spawn(work("slow child", sleep(5)));
    s.spawn(work("quick child", sleep(2)));
    s.defer(cleanup("second cleanup", 3));
    return work("body", ready());
  };
  const handle = executor.spawn(
    work(
      "around",
      scope(body).map((result) => log.push(`gave ${result}`)),
    ),
  );
  elapse(9);
  assert.deepEqual(log, [
    "body",
    "quick child",
    "slow child",
    "second cleanup",
    "first cleanup",
    "gave body",
    "around",
  ]);
  assert.deepEqual([handle.state, executor.size], ["completed", 0]);
});

test("a child can add children and cleanups after the body has returned, and a cleanup can add a cleanup", () => {
  const { executor, log, work, cleanup, elapse } = stage();
  const body = (s: Scope) => {
    s.spawn(function* () {
      yield* sleep(1);
      s.spawn(work("late child", sleep(1)));
      s.defer(() => s.defer(cleanup("late cleanup", 1)));
    });
    return ready();
  };
  executor.spawn(work("around", scope(body)));
  elapse(3);
  assert.deepEqual(log, ["late child", "late cleanup", "around"]);
});

test("a cleanup is waited for if it returns a future, a coroutine, a generator function or a promise", async () => {
  const { log, cleanup } = stage();
  await run(
    scope(function* (s) {
      s.defer(() => log.push("plain"));
      s.defer(() => () => log.push("a function that is returned by accident"));
      s.defer(() => yieldNow().map(() => log.push("future")));
      s.defer(cleanup("coroutine", 1));
      s.defer(() => cleanup("generator function", 1));
      s.defer(() => new Promise(setImmediate).then(() => log.push("promise")));
    }),
  );
  assert.deepEqual(log, ["promise", "generator function", "coroutine", "future", "plain"]);
});

test("a child that is aborted does not end its scope", () => {
  const result = blockOn(
    scope(function* (s) {
      const { signal } = new AbortController();
      const children = [
        s.spawn(never()),
        s.spawn(never(), { signal: AbortSignal.abort() }),
        s.spawn(ready(), { signal }),
      ];
      children[0].abort();
      yield* children[2];
      return [...children.map((child) => child.state), getEventListeners(signal, "abort").length];
    }),
  );
  assert.deepEqual(result, ["cancelled", "cancelled", "completed", 0]);
});

test("s.cancel() drops the children and then the body, runs the cleanups, and throws CancelledError", async () => {
  const { executor, errors, log, work, cleanup, elapse } = stage();
  const body = (s: Scope) => {
    s.defer(cleanup("cleanup", 1));
    s.spawn(work("child"));
    s.spawn(sleep(1).map(() => s.cancel("enough")));
    return work("body");
  };
  const handle = executor.spawn(failure(scope(body)));
  elapse(2);
  const error = await handle;
  assert.ok(error instanceof CancelledError);
  assert.deepEqual([error.cause, log, errors], ["enough", ["child", "body", "cleanup"], []]);
});

test("a body that cancels its scope runs to its next await, even a ready one, and is dropped there", () => {
  const log: string[] = [];
  const next = new Probe().resolve("went on");
  const cancelled = scope(function* (s) {
    s.cancel();
    log.push("after cancel");
    log.push(yield* next);
  });
  assert.ok(blockOn(failure(cancelled)) instanceof CancelledError);
  assert.deepEqual([log, next.polls, next.drops], [["after cancel"], 0, 1]);
});

test("a body that returns keeps its result, whether s.cancel() comes just before or later", () => {
  const { executor, log, work, elapse } = stage();
  const before = scope(function* (s) {
    s.spawn(work("first child"));
    yield* yieldNow();
    s.cancel();
    return "before";
  });
  const later = scope(function* (s) {
    s.spawn(work("second child"));
    s.spawn(sleep(1).map(() => s.cancel()));
    return "later";
  });
  for (const each of [before, later]) executor.spawn(each.map((result) => log.push(result)));
  elapse(1);
  assert.deepEqual(log, ["first child", "before", "second child", "later"]);
});

test("what is spawned into a cancelled scope is dropped without a poll, with the same reason", async () => {
  const probe = new Probe();
  let late!: JoinHandle<string>;
  blockOn(
    scope(function* (s) {
      s.spawn(function* () {
        s.cancel("enough");
        late = s.spawn(probe);
      });
    }),
  );
  assert.deepEqual([probe.polls, probe.drops, (await rejection(late)).cause], [0, 1, "enough"]);
});

/** Two scopes, one inside the other, each with a child and a cleanup that takes 2 ms. */
function twoLevels({ work, cleanup }: ReturnType<typeof stage>): Future<string> {
  const level = (name: string, inside: Future<unknown>) =>
    scope((s) => {
      s.defer(cleanup(`${name} cleanup`, 2));
      s.spawn(work(`${name} child`));
      return work(`${name} body`, inside);
    });
  return level("outer", level("inner", never()));
}

const INSIDE_OUT = ["inner child", "inner body", "outer child", "outer body"];

/** The order among siblings is not promised. */
function assertUnwound(log: string[], ...after: string[]): void {
  assert.deepEqual(log.slice(0, 4).sort(), INSIDE_OUT.toSorted());
  assert.ok(log.indexOf("inner child") < log.indexOf("inner body"));
  assert.deepEqual(log.slice(3), ["outer body", ...after]);
}

test("a timeout unwinds a scope at once and goes on, and the task settles after the cleanups", async () => {
  const tools = stage();
  const { executor, errors, log, work, elapse } = tools;
  const handle = executor.spawn(function* () {
    const error = yield* failure(timeout(1, work("around", twoLevels(tools))));
    log.push("went on");
    return error;
  });
  elapse(4);
  assertUnwound(log, "around", "went on", "inner cleanup");
  assert.equal(handle.state, "running");
  elapse(1);
  assertUnwound(log, "around", "went on", "inner cleanup", "outer cleanup");
  assert.ok((await handle) instanceof TimeoutError);
  assert.deepEqual([errors, executor.size, executor.stats().timers], [[], 0, 0]);
});

const stops = {
  "an abort": (_: unknown, handle: JoinHandle<unknown>) => handle.abort(),
  "a shutdown": (executor: Executor) => executor.shutdown(),
};

for (const [name, stop] of Object.entries(stops)) {
  test(`${name} unwinds a scope from the inside out, and cancels no cleanup however often it comes`, () => {
    const tools = stage();
    const { executor, errors, log, work, elapse } = tools;
    const handle = executor.spawn(work("around", twoLevels(tools)));
    elapse(0);
    for (let ms = 0; ms < 4; ms++) {
      assert.equal(handle.state, "running");
      stop(executor, handle);
      elapse(1);
    }
    assertUnwound(log, "around", "inner cleanup", "outer cleanup");
    assert.deepEqual([handle.state, errors, executor.size], ["cancelled", [], 0]);
  });

  test(`${name} spares a cleanup that has begun, and the scope that it opens`, () => {
    const { executor, log, work, cleanup, elapse } = stage();
    const inner = (s: Scope) => {
      s.spawn(work("child", sleep(1).andThen(cleanup("child is done"))));
      return sleep(2);
    };
    const handle = executor.spawn(
      scope(function* (s) {
        s.defer(cleanup("last"));
        s.defer(() => sleep(1).andThen(() => scope(inner)));
      }),
    );
    for (let ms = 0; ms < 3; ms++) {
      elapse(1);
      stop(executor, handle);
    }
    assert.deepEqual([log, executor.size], [["child is done", "child", "last"], 0]);
  });
}

test("a scope that is cancelled and then dropped in one poll still unwinds before the code around it", () => {
  const { executor, log, work, elapse } = stage();
  let open!: Scope;
  const inner = scope((s) => {
    open = s;
    s.spawn(work("child"));
    return work("body");
  });
  executor.spawn(race([work("around", inner), sleep(1).map(() => open.cancel())]));
  elapse(1);
  assert.deepEqual(log, ["child", "body", "around"]);
});

test("a child that drops the scope it is in runs to its next await, and is dropped there", () => {
  const { executor, errors, log, work, elapse } = stage();
  const lent: Future<void> = scope(function* (s) {
    s.spawn(function* () {
      lent.drop();
      log.push("after the drop");
      log.push(yield* work("child", ready()));
    });
  });
  executor.spawn(race([borrow(lent), ready()]));
  elapse(0);
  assert.deepEqual([log, errors, executor.size], [["after the drop", "child"], [], 0]);
});

test("blockOn waits for the cleanups of the tasks that it leaves", () => {
  const { log, cleanup } = stage();
  const begun = new Probe();
  const left = scope((s) => {
    s.defer(cleanup("cleanup", 2));
    begun.resolve("begun");
    return never();
  });
  blockOn(pollFn(() => void spawn(left)).andThen(() => begun));
  assert.deepEqual(log, ["cleanup"]);
});

const DEPTH = 10_000;

const endings = {
  complete: (_: unknown, bottom: Probe) => void bottom.resolve("done"),
  "are shut down": (_handle: unknown, _bottom: Probe, _rival: Probe, executor: Executor) => executor.shutdown(),
  fail: (_: unknown, bottom: Probe) => void bottom.reject("boom"),
  "are aborted": (handle: JoinHandle<unknown>) => handle.abort(),
  "lose a race": (_: unknown, _bottom: Probe, rival: Probe) => void rival.resolve("won"),
};

for (const [name, end] of Object.entries(endings)) {
  test(`scopes that are nested ${DEPTH} deep unwind and clean up innermost first when they ${name}`, () => {
    const { executor, elapse } = stage();
    const [bottom, rival] = [new Probe(), new Probe()];
    const unwound: number[] = [];
    const cleaned: number[] = [];
    const nest = (depth: number): Future<string> =>
      scope(function* (s): Coroutine<string> {
        s.defer(() => cleaned.push(depth));
        try {
          if (depth === 0) return yield* bottom;
          return yield* depth % 2 === 0 ? nest(depth - 1) : s.spawn(nest(depth - 1));
        } finally {
          unwound.push(depth);
        }
      });
    const handle = executor.spawn(race([nest(DEPTH - 1), rival]));
    elapse(0);
    end(handle, bottom, rival, executor);
    elapse(0);
    const inOrder = Array.from({ length: DEPTH }, (_, depth) => depth).join();
    assert.ok(unwound.join() === inOrder && cleaned.join() === inOrder);
    assert.equal(executor.size, 0);
  });
}

test("a body and its cleanups have the priority of their task, and a dump names them", () => {
  const { executor, elapse } = stage();
  const body = (s: Scope) => {
    s.defer(() => sleep(1));
    return sleep(1);
  };
  executor.spawn(scope(body), { priority: "high", name: "main" });
  const dump = () => executor.dump().map(({ name, priority, waitingOn }) => `${priority} ${name}: ${waitingOn}`);
  elapse(0);
  assert.deepEqual(dump(), ["high main: the end of task 2 scope", "high scope: sleep, 1 ms left"]);
  elapse(1);
  assert.deepEqual(dump(), ["high main: the end of task 3 scope cleanup", "high scope cleanup: sleep, 1 ms left"]);
});

test("a scope wakes the waker of its latest poll", () => {
  const lent = scope(() => sleep(1).map(() => "done"));
  const result = blockOn(function* () {
    yield* race([borrow(lent), ready()]);
    return yield* race([borrow(lent), never()]);
  });
  assert.equal(result, "done");
});

test("a scope lets go of each child that has finished, and a task of each scope", async () => {
  const { executor, elapse } = stage();
  const refs: WeakRef<object>[] = [];
  const inner = (s: Scope) => ready(void refs.push(new WeakRef(s)));
  executor.spawn(
    scope(function* (s) {
      refs.push(new WeakRef(s.spawn(yieldNow())));
      yield* scope(inner);
      yield* never();
    }),
  );
  elapse(0);
  for (const ref of refs) assert.ok(await isCollected(ref));
  assert.deepEqual([refs.length, executor.size], [2, 2]);
});

test("a scope's types need no annotation", () => {
  const result = scope(function* (s) {
    const child = s.spawn(function* () {
      return yield* ready(1);
    });
    sameType<typeof child, JoinHandle<number>>(true);
    return String(yield* child);
  });
  sameType<typeof result, Future<string>>(true);
  assert.equal(blockOn(result), "1");
});

test("misuse of a scope is refused, with its fix", () => {
  const inside = (action: (s: Scope) => unknown) => () => blockOn(scope((s) => pollFn(() => action(s))));
  const ended = blockOn(scope((s) => ready(s)));
  assertRefused([
    // @ts-expect-error
    [() => scope(ready()), "body must be a function"],
    // @ts-expect-error
    [() => scope(async () => 1), "fromPromise"],
    // @ts-expect-error
    [() => blockOn(scope(() => Promise.resolve())), "fromPromise"],
    // @ts-expect-error
    [inside((s) => s.spawn(5)), "s.spawn got 5"],
    // @ts-expect-error
    [inside((s) => s.spawn(ready(), { priority: "urgent" })), "s.spawn: priority"],
    // @ts-expect-error
    [inside((s) => s.defer(sleep(1))), "cleanup must be a function"],
    [() => scope(never).poll({} as Context), "outside a task"],
    [() => ended.spawn(ready()), "this scope has ended"],
    [() => ended.defer(() => {}), "would never run"],
  ]);
  assert.doesNotThrow(() => ended.cancel());
});

test.run();
