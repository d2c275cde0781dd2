import assert from "node:assert/strict";
import { pollFn, run, sleep } from "rouse";
import { frames, GameLoop, nextFrame, nextPhase, tween, waitFrames, waitUntil } from "rouse/game";
import { rejection, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { everyFrame, play } from "./games.fixture.js";

test("nextFrame ends in the very next frame with its delta, also if no time passed", () => {
  const game = new GameLoop();
  const log: number[][] = [];
  game.spawn(
    everyFrame((deltaMs) => log.push([game.frameCount, deltaMs])),
    { phase: "render" },
  );
  for (const deltaMs of [5, 0.1, 0, 0.2]) game.frame(deltaMs);
  assert.deepEqual(log, [
    [1, 0],
    [2, 0.1],
    [3, 0],
    [4, 0.2],
  ]);
});

test("a nextFrame that was dropped wakes nobody", () => {
  const game = new GameLoop();
  game.spawn(function* () {
    yield* pollFn((ctx) => {
      const wait = nextFrame();
      wait.poll(ctx);
      wait.drop();
    });
    yield* sleep(1000);
  });
  play(game, 2);
  assert.deepEqual([game.lastFrame.polls, game.size], [0, 1]);
});

test("in a fixed phase, a group's time scale stretches the step that nextFrame gives", () => {
  const game = new GameLoop({ phases: [{ name: "physics", fixedMs: 10 }] });
  const group = game.group();
  const deltas: number[] = [];
  group.timeScale = 0.5;
  group.spawn(everyFrame((deltaMs) => deltas.push(deltaMs)));
  game.frame(30);
  assert.deepEqual(deltas, [0, 5, 5]);
});

test("frames gives each delta, and the sum of those that its reader missed", () => {
  const game = new GameLoop();
  const deltas: unknown[] = [];
  game.spawn(function* () {
    const each = frames();
    deltas.push(yield* each.next(), yield* each.next());
    yield* sleep(30);
    deltas.push(yield* each.next());
  });
  for (const deltaMs of [1, 2, 3, 10, 10, 10]) game.frame(deltaMs);
  assert.deepEqual(deltas, [2, 3, 30]);
});

test("nextPhase visits a later phase in this frame and an earlier one in the next, and then goes home", () => {
  const game = new GameLoop({ phases: ["a", "b", "c"] });
  const log: string[] = [];
  let where = "";
  game.spawn(
    function* () {
      for (const wait of [nextPhase("c"), nextFrame(), nextPhase("a"), nextFrame(), nextPhase("b")]) {
        yield* wait;
        log.push(where);
      }
    },
    { phase: "b" },
  );
  for (let frame = 1; frame <= 5; frame++) {
    game.beginFrame(10);
    for (const phase of ["a", "b", "c"] as const) {
      where = frame + phase;
      game.runPhase(phase);
    }
  }
  assert.deepEqual(log, ["1c", "2b", "3a", "4b", "5b"]);
});

test("a script that was paused through its visit makes it after the pause", () => {
  const game = new GameLoop();
  const handle = game.spawn(nextPhase("render"));
  game.runPhase("update");
  game.pause();
  game.frame(10);
  game.resume();
  game.runPhase("update");
  assert.equal(handle.state, "running");
  game.runPhase("render");
  assert.equal(handle.state, "completed");
});

test("waitUntil checks at once, and then once a frame", () => {
  const game = new GameLoop();
  const checks: number[] = [];
  const already = game.spawn(waitUntil(() => true));
  const later = game.spawn(waitUntil(() => checks.push(game.frameCount) === 3));
  game.frame(10);
  assert.deepEqual([already.state, later.state], ["completed", "running"]);
  play(game, 4);
  assert.deepEqual([checks, later.state], [[1, 2, 3], "completed"]);
});

test("a tween goes from 0 to exactly 1, through its easing, and a drop leaves it where it was", () => {
  const game = new GameLoop();
  const [plain, eased, instant, dropped]: number[][] = [[], [], [], []];
  game.spawn(tween(25, (t) => plain.push(t)));
  game.spawn(
    tween(
      20,
      (t) => eased.push(t),
      (t) => t * t,
    ),
  );
  game.spawn(tween(0, (t) => instant.push(t)));
  const handle = game.spawn(tween(100, (t) => dropped.push(t)));
  play(game, 2);
  handle.abort();
  play(game, 4);
  assert.deepEqual([plain, eased, instant, dropped], [[0, 0.4, 0.8, 1], [0, 0.25, 1], [1], [0, 0.1]]);
});

test("outside a game, each wait says where it works", async () => {
  for (const wait of [nextFrame(), frames().next(), nextPhase("a"), waitUntil(() => true), tween(0, () => {})]) {
    assertIncludes((await rejection(run(wait))).message, "only works in a script of a GameLoop");
  }
});

test("an unknown phase fails the script, and bad arguments throw at once", () => {
  const errors: unknown[] = [];
  const game = new GameLoop({ onError: (error) => errors.push(error) });
  game.spawn(nextPhase("draw"));
  game.frame(10);
  assertIncludes(String(errors), 'nextPhase: there is no phase "draw"');
  assertIncludes(thrown(() => waitUntil(true as never)).message, "condition must be a function");
  assertIncludes(thrown(() => tween(Number.NaN, () => {})).message, "ms is NaN");
  assertIncludes(thrown(() => tween(1, 1 as never)).message, "apply must be a function");
  assertIncludes(thrown(() => tween(1, () => {}, "linear" as never)).message, "easing must be a function");
  assertIncludes(thrown(() => nextPhase(1 as never)).message, "nextPhase: a phase's name must be a string");
});

test("a condition that gives something to wait for fails, and is not taken for true", () => {
  const errors: unknown[] = [];
  const game = new GameLoop({ onError: (error) => errors.push(error) });
  const conditions = [async () => false, function* () {}, () => null];
  const scripts = conditions.map((condition) => game.spawn(waitUntil(condition as never)));
  game.frame(10);
  assert.deepEqual(
    scripts.map(({ state }) => state),
    ["failed", "failed", "running"],
  );
  assertIncludes(String(errors[0]), "TypeError: waitUntil: condition must answer at once");
});

test("waitFrames counts the frames in which a budget kept its script from a poll", () => {
  const game = new GameLoop({ phases: ["update"] });
  for (let i = 0; i < 5; i++) game.spawn(waitFrames(10));
  game.frame(10);
  game.budgetMs = 0;
  play(game, 9);
  assert.equal(game.size, 5);
  play(game, 5);
  assert.equal(game.size, 0);
});

test("waitFrames leaves out the frames of a pause, even of one that its own script has begun", () => {
  const game = new GameLoop();
  const waiter = game.spawn(function* () {
    game.pause();
    yield* waitFrames(3);
    return game.frameCount;
  });
  play(game, 10);
  game.resume();
  play(game, 3);
  assert.equal(waiter.result(), 13);
});

test("a tween ends at exactly 1 if its easing only misses that by rounding", () => {
  for (const exactTime of [false, true]) {
    const game = new GameLoop({ exactTime });
    const ends = [0, 0];
    game.spawn(
      tween(
        50,
        (t) => (ends[0] = t),
        (t) => 1 - Math.cos((t * Math.PI) / 2),
      ),
    );
    game.spawn(
      tween(
        50,
        (t) => (ends[1] = t),
        (t) => t / 2,
      ),
    );
    play(game, 10);
    assert.deepEqual(ends, [1, 0.5]);
  }
});

test.run();
