import assert from "node:assert/strict";
import { channel, type DiagnosticError, Executor, ManualClock, Mutex, never, sleep, sleepUntil, timeout } from "rouse";
import { GameLoop, nextFrame, waitUntil } from "rouse/game";
import * as jobs from "../../pool/tests/jobs.fixture.js";
import { start } from "../../pool/tests/pools.fixture.js";
import { rejection, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";

const debug = { slowPollMs: 1e6 };
const executorOf = (debugging: boolean) =>
  new Executor({ clock: new ManualClock({ autoAdvance: true }), debug: debugging && debug });

function debugGame() {
  const reports: DiagnosticError[] = [];
  return { reports, game: new GameLoop({ debug, onError: (error) => reports.push(error as DiagnosticError) }) };
}

for (const debugging of [false, true]) {
  const hasPlace = (error: Error, place: RegExp) =>
    assert.equal(place.test(error.stack!.split("\n").at(-1)!), debugging, error.stack);

  test(`a timeout names its task and its wait, with debug ${debugging}`, () => {
    const error = thrown(() =>
      executorOf(debugging).blockOn(function* load() {
        yield* timeout(20, never());
      }),
    );
    assert.equal(error.message, "Timed out after 20 ms. This was in task 1 load, which waited on never().");
    hasPlace(error, /^The future was made at .*load .*where\.test/);
    hasPlace(
      thrown(() => executorOf(debugging).blockOn(timeout(20, never()))),
      /^The task was spawned at .*where\.test/,
    );
  });

  test(`the join of a cancelled task says which, and what it waited on, with debug ${debugging}`, () => {
    const executor = executorOf(debugging);
    const task = executor.spawn(function* patrol() {
      yield* sleep(120);
    });
    executor.spawn(sleep(0).map(() => task.abort("dead")));
    const error = thrown(() => executor.blockOn(task));
    assert.equal(
      error.message,
      "The task was cancelled: dead. It was task 1 patrol, which waited on sleep, 120 ms left.",
    );
    hasPlace(error, /^The task was spawned at .*where\.test/);
  });

  test(`a closed channel names the sender and its wait, with debug ${debugging}`, () => {
    const [executor, [tx, rx]] = [executorOf(debugging), channel<number>(1)];
    executor.spawn(sleep(1).map(() => rx.close()));
    const error = thrown(() =>
      executor.blockOn(function* produce() {
        for (;;) yield* tx.send(1);
      }),
    );
    assert.match(error.message, /sent\. This was in task 2 produce, which waited on room in a channel\.$/);
    hasPlace(error, /^The future was made at .*produce .*where\.test/);
  });

  test(`a job's error, crash and cancellation have the place of its spawn, with debug ${debugging}`, async () => {
    await using pool = await start(1, { debug: debugging && debug });
    const aborted = pool.spawn(jobs.nap, 1e6);
    aborted.abort();
    for (const job of [aborted, pool.spawn(jobs.raise, new Error("no")), pool.spawn(jobs.exit, 1)].map(rejection))
      hasPlace(await job, /^The job \w+ was spawned at .*where\.test/);
    assertIncludes((await rejection(aborted)).message, "It was job 1 nap.");
  });
}

test("a task has the name of its function, before and after its first poll and its failure, unless it is given one", () => {
  const names: unknown[] = [];
  const executor = new Executor({ onError: (_, task) => names.push(task.name) });
  function* load() {
    yield* never();
  }
  executor.spawn(load);
  executor.spawn(load, { name: "given" });
  executor.spawn(function* broken() {
    throw new Error();
  });
  names.push(...executor.dump().map(({ name }) => name));
  executor.tick();
  names.push(executor.dump()[0].name);
  assert.deepEqual(names, ["load", "given", "broken", "broken", "load"]);
});

test("debug reports a sleep until what looks like Date.now(), and no other", () => {
  const { game, reports } = debugGame();
  for (const time of [Date.now() + 5000, 5000, new Date(Date.now() + 5000), Infinity]) game.spawn(sleepUntil(time));
  game.frame(1);
  assert.deepEqual(
    reports.map(({ kind }) => kind),
    ["epoch-time"],
  );
  assert.match(reports[0].message, /task 1, a sleep would last \d\d years/);
});

test("debug reports a script that spins until maxTicks, and not the others of its phase", () => {
  const { game, reports } = debugGame();
  game.spawn(function* calm() {
    for (;;) yield* nextFrame();
  });
  game.spawn(function* shoot() {
    for (;;) yield* waitUntil(() => true);
  });
  for (let i = 0; i < 2; i++) game.frame(1);
  assert.deepEqual(
    reports.map(({ kind }) => kind),
    ["spin"],
  );
  assertIncludes(reports[0].message, "task 2 shoot was polled 100 times");
});

test("in a game, the advice for a bare yield is nextFrame", () => {
  const { game, reports } = debugGame();
  game.spawn(function* () {
    yield;
  } as never);
  game.frame(1);
  assertIncludes(reports[0].message, "yield* nextFrame()");
});

test("a dump and debug name the paused script that has been granted a lock or a message", () => {
  const [mutex, [tx, rx]] = [new Mutex(), channel<number>(1)];
  const guard = mutex.tryLock()!;
  const cases = [
    { wait: () => mutex.lock(), grant: () => guard.release(), text: "Mutex" },
    { wait: () => rx.recv(), grant: () => tx.trySend(1), text: "a message on a channel" },
  ];
  for (const { wait, grant, text } of cases) {
    const { game, reports } = debugGame();
    const group = game.group();
    group.spawn(wait(), { name: "frozen" });
    game.spawn(wait(), { name: "next" });
    game.frame(1);
    group.pause();
    game.frame(1);
    assert.deepEqual(reports, []);
    grant();
    for (let i = 0; i < 2; i++) game.frame(1);
    assert.equal(game.dump()[1].waitingOn, `${text}, granted to task 1 frozen (paused)`);
    assert.deepEqual(
      reports.map(({ kind }) => kind),
      ["paused-grant"],
    );
    assertIncludes(
      (reports[0] as Error).message,
      `task 2 next waits on ${text}, but that has been granted to task 1 frozen`,
    );
  }
});

test("a dump says that the holder of a lock is paused", () => {
  const [game, mutex] = [new GameLoop(), new Mutex()];
  const group = game.group();
  group.spawn(mutex.lock().andThen(never), { name: "frozen" });
  game.spawn(mutex.lock());
  game.frame(1);
  group.pause();
  assert.equal(game.dump()[1].waitingOn, "Mutex held by task 1 frozen (paused)");
});

test.run();
