import assert from "node:assert/strict";
import fc from "fast-check";
import { all, allSettled, type Future, never, run, scope, sleep } from "rouse";
import { Sequencer } from "rouse/flow";
import { sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { mockTask } from "./flow.fixture.js";

test("one key runs in order, different keys concurrently, and a barrier between all", () => {
  const { executor, clock, errors } = mockTask();
  const sequencer = new Sequencer<string>();
  const ended = () => sleep(10).map(() => clock.now());
  const times = executor.blockOn(
    all([
      sequencer.run("a", ended),
      sequencer.run("b", ended),
      sequencer.run("a", ended),
      sequencer.runMany(["b", "a", "b"], ended),
      sequencer.run("c", ended),
      sequencer.barrier(ended),
      sequencer.run("d", ended),
      sequencer.runMany([], ended),
    ]),
  );
  assert.deepEqual([times, sequencer.size, errors], [[10, 10, 20, 30, 10, 40, 50, 50], 0, []]);
});

test("a failure reaches its caller alone, and blocks no successor", () => {
  const { executor, errors } = mockTask();
  const sequencer = new Sequencer();
  const bad = () => {
    throw new Error("bad");
  };
  const outcomes = executor.blockOn(
    allSettled([sequencer.run(1, bad), sequencer.barrier(bad), sequencer.run(1, () => 7)]),
  );
  assert.deepEqual([outcomes.map(({ status }) => status), errors], [["rejected", "rejected", "fulfilled"], []]);
});

test("a key stays taken until cancelled work has cleaned up", () => {
  const { executor, clock } = mockTask();
  const sequencer = new Sequencer();
  const slowToStop = () =>
    scope((s) => {
      s.defer(() => sleep(50));
      return never();
    });
  const first = executor.spawn(sequencer.run("key", slowToStop));
  const second = executor.spawn(sequencer.run("key", () => clock.now()));
  executor.runUntilStalled();
  first.abort();
  assert.equal(executor.blockOn(second), 50);
});

test("the figures of a key count its runs until it is idle", () => {
  const { executor } = mockTask();
  const sequencer = new Sequencer<string>();
  const works: (() => Future<void>)[] = [
    () => sleep(10),
    () => sleep(5).map((): void => assert.fail()),
    never,
    never,
    never,
  ];
  const handles = works.map((work) => executor.spawn(allSettled([sequencer.run("key", work)])));
  executor.runUntilStalled();
  handles[4].abort();
  executor.runUntilStalled();
  const key = { running: true, waiting: 1, completed: 1, failed: 1, cancelled: 1, waitMs: 25, busyMs: 15 };
  assert.deepEqual(sequencer.stats(), new Map([["key", key]]));
  executor.shutdown();
  assert.deepEqual([sequencer.stats().size, executor.size], [0, 0]);
});

test("whatever the keys, priorities, failures and cancellations, conflicting work runs in order and alone", () => {
  const plan = fc.record({
    keys: fc.option(fc.array(fc.nat(3), { maxLength: 3 }), { freq: 8 }),
    ms: fc.nat(4),
    fails: fc.boolean(),
    abortAt: fc.option(fc.nat(12), { freq: 2 }),
    priority: fc.constantFrom("high", "normal", "low"),
  });
  const property = fc.property(fc.array(plan, { maxLength: 12 }), (plans) => {
    const { executor, errors } = mockTask();
    const sequencer = new Sequencer<number>();
    const conflict = (i: number, j: number) => {
      const [a, b] = [plans[i].keys, plans[j].keys];
      return a === null || b === null || a.some((key) => b.includes(key));
    };
    const begun: number[] = [];
    const running = new Set<number>();
    const wrong: string[] = [];
    for (const [i, { keys, ms, fails, abortAt, priority }] of plans.entries()) {
      function* work() {
        for (const j of begun) if (conflict(i, j) && (j > i || running.has(j))) wrong.push(`${i} with ${j}`);
        begun.push(i);
        running.add(i);
        try {
          yield* sleep(ms);
          if (fails) throw new Error("planned");
        } finally {
          running.delete(i);
        }
      }
      const sequenced = keys === null ? sequencer.barrier(work) : sequencer.runMany(keys, work);
      const handle = executor.spawn(allSettled([sequenced]), { priority });
      executor.tick();
      if (abortAt !== null) executor.spawn(sleep(abortAt).map(() => handle.abort()));
    }
    executor.runUntilStalled();
    assert.deepEqual([wrong, sequencer.size, executor.size], [[], 0, 0]);
    assert.ok(plans.every(({ abortAt }, i) => abortAt !== null || begun.includes(i)));
    assert.ok(errors.every(({ message }) => message === "planned"));
  });
  fc.assert(property, { seed: 3, numRuns: 150 });
});

test("work that asks for its own key is reported as a cycle", () => {
  const { executor, errors } = mockTask();
  const sequencer = new Sequencer();
  executor.spawn(sequencer.run("key", () => sequencer.run("key", () => 1)));
  executor.runUntilStalled();
  assert.equal(errors[0].kind, "cycle");
});

test("results are typed, and work that has begun or would escape cancellation is refused", async () => {
  const sequencer = new Sequencer<string>();
  const text = sequencer.run("key", function* () {
    return "text";
  });
  sameType<typeof text, Future<string>>(true);
  assert.equal(await run(text), "text");
  // @ts-expect-error: an async function.
  assert.match(thrown(() => sequencer.run("key", async () => {})).message, /fromPromise/);
  assert.match(
    thrown(() => sequencer.run("key", sleep(1) as never)).message,
    /work must be a function, to be called in its turn/,
  );
  // @ts-expect-error: a string is one key.
  assert.match(thrown(() => sequencer.runMany("key", () => 1)).message, /For one key, use run/);
});

test.run();
