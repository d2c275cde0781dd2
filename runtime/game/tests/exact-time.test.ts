import assert from "node:assert/strict";
import {
  all,
  type Coroutine,
  interval,
  never,
  now,
  race,
  ready,
  scope,
  sleep,
  TimeoutError,
  timeout,
  yieldNow,
} from "rouse";
import { GameLoop, nextFrame, tween, waitFrames } from "rouse/game";
import { test } from "../../testing/tests/harness.fixture.js";
import { everyFrame, play } from "./games.fixture.js";

/** The game time at which a script ends. */
function endOf(script: () => Coroutine<unknown>, fps: number, exactTime = true): number {
  const game = new GameLoop({ exactTime, onError: () => {} });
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

test("a wait for a frame ends at the frame's time, and a time that is long past does not turn the clock back", () => {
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

const RATES = [30, 60, 144];

test("a timeout beats a longer sleep, even if both end in one frame", () => {
  for (const fps of RATES) {
    assert.throws(
      () =>
        endOf(function* () {
          yield* timeout(110, sleep(130));
        }, fps),
      TimeoutError,
    );
  }
});

test("a skipped cutscene keeps its order", () => {
  const game = new GameLoop({ exactTime: true });
  const [scene, door] = [game.group(), [] as string[]];
  function* guard() {
    yield* sleep(1000);
    yield* sleep(2000);
    door.push("shut");
  }
  function* hero() {
    yield* sleep(2000);
    door.push("opened");
  }
  scene.spawn(all([guard, hero]));
  game.frame(0);
  scene.timeScale = 1e6;
  game.frame(16);
  assert.deepEqual(door, ["opened", "shut"]);
});

test("a loop of scopes keeps its pace at any frame rate", () => {
  for (const fps of RATES) {
    const game = new GameLoop({ exactTime: true });
    let rounds = 0;
    game.spawn(function* () {
      for (; ; rounds++) yield* scope(() => sleep(110));
    });
    game.frame(0);
    play(game, 60 * fps, 1000 / fps);
    assert.equal(rounds, 545);
  }
});

test("timers that tie fire in the order in which they were set, even if their groups' clocks differ", () => {
  const game = new GameLoop({ exactTime: true });
  const [ahead, behind, woken] = [game.group(), game.group(), [] as string[]];
  behind.pause();
  game.frame(50);
  behind.resume();
  ahead.spawn(sleep(100).map(() => woken.push(`ahead ${now()}`)));
  behind.spawn(sleep(100).map(() => woken.push(`behind ${now()}`)));
  game.frame(0);
  game.frame(200);
  assert.deepEqual(woken, ["ahead 150", "behind 100"]);
});

test("timers that tie keep their order through a pause", () => {
  const game = new GameLoop({ exactTime: true });
  const [group, woken] = [game.group(), [] as string[]];
  group.spawn(sleep(10).andThen(() => sleep(90).map(() => woken.push("set second"))));
  group.spawn(sleep(100).map(() => woken.push("set first")));
  play(game, 3);
  group.pause();
  group.resume();
  play(game, 10);
  assert.deepEqual(woken, ["set first", "set second"]);
});

test("timers that are due together fire by their whole milliseconds first, as on an executor", () => {
  const game = new GameLoop({ exactTime: true });
  const woken: number[] = [];
  for (const ms of [10, 9.9999]) game.spawn(sleep(ms).map(() => woken.push(ms)));
  game.frame(0);
  game.frame(16);
  assert.deepEqual(woken, [9.9999, 10]);
});

/** How long a script in a fixed phase walks in a second during which a script in `pauserPhase` pauses the game. */
function walked(fps: number, exactTime: boolean, pauserPhase: string, pauseAt: number): number {
  const game = new GameLoop<string>({ exactTime, phases: ["input", { name: "physics", fixedMs: 5 }, "draw"] });
  let total = 0;
  game.spawn(
    sleep(pauseAt).map(() => game.pause()),
    { phase: pauserPhase },
  );
  const walker = game.spawn(race([everyFrame((ms) => (total += ms)), sleep(1000)]), { phase: "physics" });
  while (!game.paused) game.frame(1000 / fps);
  play(game, 10, 1000 / fps);
  game.resume();
  while (walker.state === "running") game.frame(1000 / fps);
  return total;
}

test("a pause that a script begins takes no steps away from a fixed phase", () => {
  for (const phase of ["input", "physics", "draw"]) {
    for (const pauseAt of [300, 302, 415]) {
      assert.deepEqual(
        RATES.map((fps) => walked(fps, true, phase, pauseAt)),
        [1000, 1000, 1000],
      );
    }
  }
});

test("without exactTime, the frame in which a pause begins still takes its steps, so that old replays hold", () => {
  assert.deepEqual(
    RATES.map((fps) => walked(fps, false, "physics", 300)),
    [970, 985, 995],
  );
});

test("now() moves by steps in a fixed phase, so a cooldown keeps its pace at any frame rate", () => {
  for (const fps of RATES) {
    const game = new GameLoop({ exactTime: true, phases: [{ name: "physics", fixedMs: 5 }] });
    let [shots, readyAt] = [0, 0];
    game.spawn(
      everyFrame(() => {
        if (now() < readyAt) return;
        shots++;
        readyAt = now() + 110;
      }),
    );
    play(game, 60 * fps, 1000 / fps);
    assert.equal(shots, 546);
  }
});

test("a budget delays timers, but their scripts still see each timer's own time", () => {
  const game = new GameLoop({ exactTime: true, budgetMs: 0, phases: ["update"] });
  const times: number[] = [];
  game.spawn(function* () {
    for (let i = 0; i < 4; i++) times.push(yield* sleep(7).map(now));
  });
  game.frame(0);
  play(game, 2, 100);
  assert.ok(times.length < 4);
  play(game, 10, 100);
  assert.deepEqual(times, [7, 14, 21, 28]);
});

test("a frame stops at only so many timers, and then skips to its own time", () => {
  for (const maxTicks of [1, 100]) {
    const game = new GameLoop({ exactTime: true, maxTicks });
    const scene = game.group();
    let seen = 0;
    scene.timeScale = 10_000;
    scene.spawn(function* () {
      for (; ; seen = now()) yield* sleep(1);
    });
    game.frame(0);
    for (const frame of [1, 2]) {
      game.frame(10);
      assert.deepEqual([game.lastFrame.polls, seen], [maxTicks * (128 + 1) + 1, frame * 100_000]);
    }
  }
});

test("a script that stays ready after a timer neither hangs the frame nor holds back the time of the others", () => {
  const game = new GameLoop({ exactTime: true, maxTicks: 10 });
  game.spawn(function* () {
    yield* sleep(1);
    for (;;) yield* yieldNow();
  });
  const sleeper = game.spawn(sleep(5).map(now));
  game.frame(0);
  game.frame(16);
  assert.deepEqual([game.lastFrame.polls, sleeper.result()], [10 + 10 + 1, 16]);
});

test.run();
