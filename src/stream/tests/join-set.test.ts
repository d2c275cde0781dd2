import assert from "node:assert/strict";
import { blockOn, Done, type Future, fail, JoinSet, never, ready, run, sleep, yieldNow } from "rouse";
import { assertRefused, failure, manual, Probe } from "../../../runtime/executor/tests/probe.fixture.js";
import { isCollected, sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";

/** A set of `count` tasks that the test finishes by hand, filled from outside any task. */
function filled(count: number) {
  const tools = manual();
  const set = new JoinSet<string>();
  const probes = Array.from({ length: count }, () => new Probe());
  const handles = probes.map((probe) => set.add(tools.executor.spawn(probe)));
  return { ...tools, set, probes, handles };
}

test("results come in the order in which their tasks finish, then Done, and the set can be filled again", () => {
  const { executor } = manual({ autoAdvance: true });
  executor.blockOn(function* () {
    const set = new JoinSet<number>();
    for (const ms of [30, 10, 20]) set.spawn(sleep(ms).map(() => ms));
    assert.equal(set.size, 3);
    const first = yield* set.joinNext();
    sameType<typeof first, number | typeof Done>(true);
    assert.deepEqual([first, set.size, yield* set.toArray(), yield* set.next()], [10, 2, [20, 30], Done]);
    set.spawn(ready(1));
    assert.equal(yield* set.next(), 1);
  });
});

test("a handle that has settled can be added, and one that is added twice is read once", () => {
  const { executor, pass } = manual();
  const set = new JoinSet<number>();
  const [completed, aborted] = [executor.spawn(ready(1)), executor.spawn(never())];
  aborted.abort();
  pass(0);
  for (const handle of [completed, aborted, completed]) set.add(handle);
  assert.deepEqual(executor.blockOn(set.toArray()), [1]);
});

test("a failure waits to be read while the task that filled the set runs, and stops no other task", () => {
  const { executor, errors } = manual({ autoAdvance: true });
  executor.blockOn(function* () {
    const set = new JoinSet<string>();
    set.spawn(fail("boom"));
    set.spawn(sleep(20).map(() => "fine"));
    yield* sleep(10);
    assert.deepEqual([yield* failure(set.joinNext()), yield* set.joinNext()], ["boom", "fine"]);
  });
  assert.deepEqual(errors, []);
});

test("failures that nobody is left to read go to onError, once each", () => {
  const { executor, errors, pass } = manual();
  executor.spawn(function* () {
    const set = new JoinSet();
    set.spawn(fail("before"));
    set.spawn(sleep(2).andThen(() => fail("after")));
    yield* sleep(1);
  });
  pass(0);
  assert.deepEqual(errors, []);
  pass(1);
  assert.deepEqual(errors, ["before"]);
  pass(1);
  assert.deepEqual(errors, ["before", "after"]);
});

test("failures in one tick all reach a reader that did not fill the set, and are not reported", async () => {
  const { executor, errors, pass, set, probes } = filled(2);
  const reader = executor.spawn(function* () {
    return [yield* failure(set.joinNext()), yield* failure(set.joinNext())];
  });
  pass(0);
  for (const [i, probe] of probes.entries()) probe.reject(i);
  pass(0);
  assert.deepEqual([errors, await reader], [[], [0, 1]]);
});

test("a failure is reported if its reader is aborted before reading it", () => {
  const { executor, errors, pass, set, probes } = filled(1);
  const reader = executor.spawn(set.joinNext());
  pass(0);
  probes[0].reject("boom");
  executor.tick();
  reader.abort();
  pass(0);
  assert.deepEqual(errors, ["boom"]);
});

test("a member may fill its own set, and its other joiners still hear of its end", () => {
  const { executor, pass } = manual();
  const set = new JoinSet();
  const member = set.add(executor.spawn(() => set.spawn(ready()).andThen(never)));
  pass(0);
  const joiner = executor.spawn(failure(member));
  executor.blockOn(set.joinNext());
  member.abort();
  pass(0);
  assert.deepEqual([joiner.state, set.size], ["completed", 0]);
});

test("a dropped joinNext loses no result, even after its wake", () => {
  const { executor, pass, set, probes } = filled(1);
  const log: unknown[] = [];
  const [first] = [0, 1].map((i) => executor.spawn(set.joinNext().map((value) => log.push([i, value]))));
  pass(0);
  probes[0].resolve("result");
  executor.tick();
  first.abort();
  pass(0);
  assert.deepEqual(log, [[1, "result"]]);
});

test("abortAll drops the running tasks, keeps finished results, and ends a wait", () => {
  const { executor, errors, pass, set, probes } = filled(2);
  const log: string[] = [];
  probes[0].resolve("finished");
  pass(0);
  set.abortAll();
  const reader = executor.spawn(set.forEach((value) => log.push(value)));
  pass(0);
  assert.deepEqual([log, reader.state, probes[1].drops, set.size, errors], [["finished"], "completed", 1, 0, []]);
});

test("each consumer has its own place, so all are woken and no result is read twice", () => {
  const { executor, pass, set, probes } = filled(3);
  const log: string[] = [];
  const consumers = ["a", "b"].map((name) =>
    executor.spawn(set.forEach((value) => sleep(1).map(() => log.push(name + value)))),
  );
  pass(0);
  for (const [i, probe] of probes.entries()) probe.resolve(String(i));
  for (const ms of [0, 1, 1]) pass(ms);
  assert.deepEqual(
    [log, consumers.map(({ state }) => state)],
    [
      ["a0", "b1", "a2"],
      ["completed", "completed"],
    ],
  );
});

test("the tasks are aborted when the last consumer leaves early, and not before", () => {
  const { executor, pass, set, probes } = filled(2);
  const log: string[] = [];
  executor.spawn(set.take(1).forEach((value) => log.push(value)));
  const quitter = executor.spawn(set.toArray());
  pass(0);
  quitter.abort();
  pass(0);
  assert.equal(set.size, 2);
  probes[1].resolve("first");
  pass(0);
  assert.deepEqual([log, probes[0].drops, executor.size], [["first"], 1, 0]);
});

test("a failure that ends the only consumer aborts the other tasks, and so does a drop of the set", () => {
  const { executor, errors, pass, set, probes } = filled(2);
  probes[0].reject("boom");
  executor.spawn(failure(set.toArray()));
  pass(0);
  assert.deepEqual([probes[1].drops, errors, executor.size], [1, [], 0]);
  const late = set.add(executor.spawn(never()));
  set.drop();
  pass(0);
  assert.equal(late.state, "cancelled");
});

test("for await reads a set, and leaving the loop aborts the rest", async () => {
  const set = new JoinSet<string>();
  const slow = new Probe();
  await run(function* () {
    set.spawn(slow);
    set.spawn(ready("quick"));
  });
  for await (const value of set) {
    assert.equal(value, "quick");
    break;
  }
  assert.deepEqual([await run(set.joinNext()), slow.drops], [Done, 1]);
});

test("a set lets go of what has been read, and a task lets go of a set that is empty", async () => {
  const { executor, pass } = manual();
  const kept = new JoinSet();
  const refs: WeakRef<object>[] = [];
  const use = (set: JoinSet): Future<unknown> => {
    refs.push(new WeakRef(set.spawn(yieldNow())));
    if (set !== kept) refs.push(new WeakRef(set));
    return set.joinNext();
  };
  executor.spawn(function* () {
    kept.spawn(never());
    yield* use(kept);
    yield* ready().andThen(() => use(new JoinSet()));
    yield* never();
  });
  pass(0);
  for (const ref of refs) assert.ok(await isCollected(ref));
  assert.deepEqual([refs.length, kept.size, executor.size], [3, 1, 2]);
});

test("misuse of a set is refused, with its fix", () => {
  const set = new JoinSet<number>();
  const endsEarly = function* () {
    const results = new JoinSet();
    results.spawn(ready(Done));
    yield* results.joinNext();
  };
  assertRefused([
    // @ts-expect-error
    [() => set.add(ready(1)), "set.spawn(f)"],
    // @ts-expect-error
    [() => set.spawn(ready("text")), "outside a task"],
    [() => blockOn(endsEarly), "returned Done"],
  ]);
});

test.run();
