import assert from "node:assert/strict";
import {
  all,
  blockOn,
  type Coroutine,
  type Future,
  fail,
  future,
  never,
  pollFn,
  race,
  scope,
  spawn,
  TaskLocal,
  yieldNow,
} from "rouse";
import { assertRefused, failure, manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { isCollected, sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";

const user = new TaskLocal("nobody");

function* readLater(): Coroutine<string> {
  yield* yieldNow();
  return user.get();
}

test("a value is in force across the awaits of its own future, and in no branch beside it", () => {
  assert.deepEqual(blockOn(all([user.with("ann", readLater), readLater, user.with("bob", readLater)])), [
    "ann",
    "nobody",
    "bob",
  ]);
  assert.equal(user.get(), "nobody");
});

test("an inner value hides the outer until its future completes or fails, and hides no other local", () => {
  const level = new TaskLocal<number | undefined>(0);
  const read = () => pollFn(() => [user.get(), level.get()]);
  const seen = blockOn(
    user.with("outer", function* () {
      const inner = yield* level.with(undefined, user.with("inner", read));
      yield* failure(user.with("failing", fail("boom")));
      return [inner, yield* read()];
    }),
  );
  assert.deepEqual(seen, [
    ["inner", undefined],
    ["outer", 0],
  ]);
});

test("a spawned task keeps the value from where it was spawned", () => {
  const seen = blockOn(function* () {
    const [handle] = yield* user.with(
      "ann",
      pollFn(() => [spawn(readLater)]),
    );
    return [yield* handle, yield* spawn(readLater)];
  });
  assert.deepEqual(seen, ["ann", "nobody"]);
});

test("a scope's body and cleanups have the scope's value, and a child has that of its spawner", () => {
  const log: string[] = [];
  const note = (who: string) => pollFn(() => log.push(`${who} ${user.get()}`));
  const inside = scope(function* (s) {
    s.defer(() => note("cleanup"));
    yield* note("body");
    yield* s.spawn(note("child"));
    yield* s.spawn(user.with("bob", () => s.spawn(note("grandchild"))));
  });
  blockOn(user.with("ann", inside));
  assert.deepEqual(log, ["body ann", "child ann", "grandchild bob", "cleanup ann"]);
});

test("a value is in force while its future is dropped", () => {
  const { executor, pass } = manual();
  const log: string[] = [];
  const watched = (name: string) =>
    user.with(
      name,
      never().ensure(() => log.push(user.get())),
    );
  executor.spawn(race([watched("loser"), yieldNow()]));
  const handle = executor.spawn(watched("aborted"));
  pass(0);
  handle.abort();
  pass(0);
  assert.deepEqual(log, ["loser", "aborted"]);
});

test("neither a finished task nor a successor that hides a value keeps it alive", async () => {
  const { executor, pass } = manual();
  const [local, other] = [new TaskLocal<object>({}), new TaskLocal(0)];
  const kept: unknown[] = [];
  const start = (successor: () => Future<unknown>): WeakRef<object> => {
    const value = {};
    kept.push(
      executor.spawn(
        local.with(
          value,
          pollFn(() => void kept.push(spawn(successor))),
        ),
      ),
    );
    return new WeakRef(value);
  };
  const hiding = () =>
    other.with(
      1,
      local.with(
        {},
        pollFn(() => void spawn(never())),
      ),
    );
  const values = [start(yieldNow), start(hiding)];
  pass(0);
  for (const value of values) assert.ok(await isCollected(value));
  assert.deepEqual([kept.length, executor.size], [4, 1]);
});

test("a local's types follow its fallback, and what is no future is refused", () => {
  const wrapped = user.with("ann", readLater);
  sameType<typeof wrapped, Future<string>>(true);
  assert.equal(new TaskLocal<number | undefined>().get(), undefined);
  // @ts-expect-error
  new TaskLocal<number>();
  // @ts-expect-error
  user.with(5, future(readLater));
  assertRefused([
    // @ts-expect-error
    [() => user.with("ann", 5), "TaskLocal.with got 5"],
    // @ts-expect-error
    [() => user.with("ann", async () => 1), "fromPromise"],
  ]);
});

test.run();
