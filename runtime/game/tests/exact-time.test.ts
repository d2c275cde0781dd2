import assert from "node:assert/strict";
import { all, type Coroutine, interval, never, race, ready, sleep, timeout } from "rouse";
import { GameLoop, nextFrame, tween, waitFrames } from "rouse/game";
import { test } from "../../testing/tests/harness.fixture.js";
import { play } from "./games.fixture.js";

/** The game time at which a script ends. */
function endOf(script: () => Coroutine<unknown>, fps: number, exactTime = true): number {
  const game = new GameLoop({ exactTime });
  const handle = game.spawn(script);
  for (game.frame(0); handle.state === "running"; ) game.frame(1000 / fps);
  handle.result();
  return game.time;
}

test("a loop of sleeps keeps its pace at any frame rate, and without the option is as it was", () => {
  const rounds = (exactTime: boolean) =>
    [30, 60, 144].map((fps) => {
      const game = new GameLoop({ exactTime });
      let count = 0;
      game.spawn(function* () {
        for (; ; count++) yield* sleep(110);
      });
      game.frame(0);
      play(game, 60 * fps, 1000 / fps);
      return count;
    });
  assert.deepEqual(
    [rounds(true), rounds(false)],
    [
      [545, 545, 545],
      [450, 514, 540],
    ],
  );
});

const waits: Record<string, () => Coroutine<unknown> | ReturnType<typeof tween> | ReturnType<typeof all>> = {
  tweens: () => tween(120, () => {}),
  timeouts: () => timeout(120, never()).orElse(() => ready()),
  intervals: () =>
    interval(60)
      .take(2)
      .forEach(() => {}),
  "alls, which end with their last branch,": () => all([sleep(120), tween(115, () => {}), sleep(20)]),
  races: () => race([sleep(500), sleep(120)]),
  *"branches that wait twice"() {
    yield* all([sleep(50).andThen(() => sleep(70)), sleep(55).andThen(() => sleep(20))]);
  },
};

for (const [what, wait] of Object.entries(waits)) {
  test(`forty ${what} of 120 ms take 4,800 ms`, () => {
    function* script() {
      for (let i = 0; i < 40; i++) yield* wait();
    }
    assert.deepEqual(
      [30, 60, 145].map((fps) => Math.round(endOf(script, fps))),
      [4800, 4800, 4800],
    );
    assert.equal(Math.round(endOf(script, 60, false)) > 5000, true);
  });
}

test("a wait for a frame, or a time that is long past, leaves nothing to make up for", () => {
  function* script() {
    yield* sleep(1);
    yield* nextFrame();
    yield* sleep(-1000);
    yield* sleep(100);
  }
  assert.equal(endOf(script, 10), 300);
});

test("in a fixed phase, clocks move by steps, at the rate of their group", () => {
  for (const [deltaMs, timeScale] of [
    [4, 1],
    [16, 1],
    [100, 1],
    [33, 0.5],
  ]) {
    const game = new GameLoop({ exactTime: true, phases: ["input", { name: "physics", fixedMs: 10 }] });
    const group = game.group();
    let steps = 0;
    function* count() {
      for (; ; steps++) yield* nextFrame();
    }
    game.spawn(count, { phase: "physics", priority: "high" });
    const sleeper = group.spawn(
      function* () {
        for (let i = 0; i < 5; i++) yield* sleep(20);
        return steps;
      },
      { phase: "physics" },
    );
    game.frame(10);
    assert.equal(game.stats().timers, 1);
    group.timeScale = timeScale;
    play(game, 100, deltaMs);
    assert.equal(sleeper.result(), 10 / timeScale);
  }
});

test("a large timeScale skips a cutscene to its end in one frame", () => {
  const game = new GameLoop({ exactTime: true });
  const [scene, ends] = [game.group(), [] as number[]];
  const cutscene = scene.spawn(function* () {
    for (let i = 0; i < 200; i++) {
      yield* all([tween(500, (t) => t === 1 && ends.push(i)), sleep(300)]);
      yield* sleep(1000);
    }
  });
  game.frame(0);
  scene.timeScale = 1e6;
  game.frame(16);
  assert.deepEqual([cutscene.state, ends.length], ["completed", 200]);
});

test("stepFraction is what is left of a step, and waitFrames counts frames", () => {
  const game = new GameLoop({ phases: ["draw", { name: "physics", fixedMs: 10 }] });
  const waiter = game.spawn(waitFrames(2).map(() => game.frameCount));
  play(game, 3, 12.5);
  assert.deepEqual([game.stepFraction("physics"), waiter.result()], [0.75, 3]);
  assert.throws(() => game.stepFraction("draw"), /has no fixedMs/);
  assert.throws(() => waitFrames(1.5), /whole number/);
});

test.run();
