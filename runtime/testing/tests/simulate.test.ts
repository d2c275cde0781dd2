import assert from "node:assert/strict";
import { all, DeadlockError, fail, fromPromise, never, pollFn, ready, scope, sleep, spawn, yieldNow } from "rouse";
import { explore, SeedError, simulate } from "rouse/testing";
import { consoleErrors, raise } from "../../executor/tests/probe.fixture.js";
import { sameType, test, thrown } from "./harness.fixture.js";
import { assertIncludes } from "./includes.fixture.js";

/** The order in which tasks with these names take their turns. */
function* turns(names: string, each: number) {
  let order = "";
  function* take(name: string) {
    for (let i = 0; i < each; i++) {
      order += name;
      yield* yieldNow();
    }
  }
  yield* all([...names].map((name, i) => spawn(take(name), { priority: i === 0 ? "low" : "normal" })));
  return order;
}

const seeds = (count: number) => Array.from({ length: count }, (_, seed) => ({ seed }));

test("a simulation takes no real time, and returns the typed result", () => {
  const time = simulate(function* () {
    yield* sleep(365 * 86_400_000);
    return yield* pollFn((ctx) => ctx.now());
  });
  sameType<typeof time, number>(true);
  assert.equal(time, 365 * 86_400_000);
});

test("the same seed gives the same run, and another seed another", () => {
  function* main(random: () => number) {
    return `${yield* turns("abcd", 10)} ${random()}`;
  }
  const runs = [...seeds(20), { seed: 2 ** 32 }].map((options) => simulate(main, options));
  assert.equal(new Set(runs).size, 21);
  for (const { seed } of seeds(20)) assert.equal(simulate(main, { seed }), runs[seed]);
});

test("every interleaving comes up, whatever the priorities", () => {
  const orders = new Set(seeds(200).map((options) => simulate(() => turns("ab", 2), options)));
  assert.deepEqual([...orders].sort(), ["aabb", "abab", "abba", "baab", "baba", "bbaa"]);
});

test("tasks whose timers fall together are shuffled, and other timers keep their order", () => {
  function* main() {
    const order: string[] = [];
    yield* all(Object.entries({ a: 5, b: 5, c: 1 }).map(([name, ms]) => spawn(sleep(ms).map(() => order.push(name)))));
    return order.join("");
  }
  assert.deepEqual([...new Set(seeds(40).map((options) => simulate(main, options)))].sort(), ["cab", "cba"]);
});

test("a deadlock fails, and lists what each task waits on", () => {
  const error = thrown(() => simulate(() => sleep(7).andThen(() => spawn(never(), { name: "stuck" }))));
  assert.ok(error instanceof DeadlockError);
  assert.match(error.message, /at 7 ms.*main waits on the end of task 2 stuck.*stuck waits on never\(\)/s);
  assert.throws(() => simulate(() => fromPromise(async () => 1)), /Promises, I\/O and other threads/);
});

test("main's error is thrown as it is, and one that would reach onError as a cause", () => {
  const cause = new Error("boom");
  assert.equal(
    thrown(() => simulate(() => fail(cause))),
    cause,
  );
  const unjoined = thrown(() => simulate(() => ready(spawn(fail(cause), { name: "lone" })).andThen(() => sleep(1))));
  assert.match(unjoined.message, /task 2 lone failed, and nobody joined it: Error: boom/);
  assert.equal(unjoined.cause, cause);
  assert.throws(() => simulate(() => ready(spawn(never().ensure(raise(cause))))), /nobody could catch: Error: boom/);
});

test("tasks that are left are cancelled and clean up, whether main completes or fails", () => {
  let cleanups = 0;
  const server = () =>
    scope(function* (s) {
      s.defer(() => sleep(1000).map(() => cleanups++));
      yield* never();
    });
  const main = (end: () => void) => () => ready(spawn(server)).andThen(() => sleep(1).map(end));
  simulate(main(() => {}));
  assert.throws(() => simulate(main(raise(new Error("boom")))), /boom/);
  assert.equal(cleanups, 2);
});

test("a program that never ends fails at maxPolls", () => {
  function* main() {
    for (;;) yield* sleep(1);
  }
  assert.throws(() => simulate(main, { maxPolls: 50 }), /used up maxPolls, at 49 ms.*main waits on sleep/s);
});

test("explore prints and throws the first seed that fails, and that seed replays", () => {
  function* main() {
    const order = yield* turns("ab", 3);
    if (order === "bbbaaa") throw new Error("b ran ahead");
  }
  let error: any;
  const printed = consoleErrors(() => {
    error = thrown(() => explore(main, { runs: 1000 }));
  });
  assert.ok(error instanceof SeedError);
  assert.deepEqual(printed, [[error.message]]);
  assertIncludes(error.message, `simulate(main, { seed: ${error.seed} })`);
  assert.equal((error.cause as Error).message, "b ran ahead");
  assert.throws(() => simulate(main, { seed: error.seed }), /b ran ahead/);
  for (const options of seeds(error.seed)) simulate(main, options);
});

test("explore makes as many runs as asked, from the given seed on", () => {
  const drawn: number[] = [];
  explore((random) => ready(drawn.push(random())), { runs: 3, seed: 5 });
  assert.deepEqual(
    drawn,
    [5, 6, 7].map((seed) => simulate((random) => ready(random()), { seed })),
  );
});

test("bad arguments get an error that names the fix", () => {
  // @ts-expect-error: a future can run only once.
  assert.throws(() => explore(sleep(1)), /explore takes a function/);
  // @ts-expect-error: an async function escapes the simulation.
  assert.throws(() => simulate(async () => 1), /Write function\*/);
  assert.throws(() => simulate(never, { seed: 0.5 }), /seed must be a whole number/);
  assert.throws(() => simulate(never, { maxPolls: 0 }), /maxPolls must be a whole number of at least 1/);
  assert.throws(() => explore(never, { runs: 0 }), /runs must be a whole number of at least 1/);
  assert.throws(() => explore(never, { runs: null as never }), /explore: runs must be a number/);
  assert.throws(() => explore(never, { seed: 2 ** 53 }), /explore: seed must be at most/);
  for (const bad of [7, null] as never[]) {
    assert.throws(() => simulate(never, bad), /simulate takes options, as in/);
    assert.throws(() => explore(never, bad), /explore takes options, as in/);
  }
});

test.run();
