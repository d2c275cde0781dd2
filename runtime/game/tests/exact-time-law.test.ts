// The law of exact time: a program that waits only for time does the same things, in the same order and at the same
// times, as on an executor whose clock advances by itself. SEEDS=5000 in the environment tries more programs.

import assert from "node:assert/strict";
import { Executor, ManualClock } from "rouse";
import { GameLoop, type GameLoopOptions } from "rouse/game";
import { test } from "../../testing/tests/harness.fixture.js";
import { dice } from "./games.fixture.js";
import { type Effect, timedProgram } from "./timed-programs.fixture.js";

const SEEDS = Number(process.env.SEEDS ?? 100);

/** A way to run a program in a game. */
interface Setting {
  /** The length of a frame. Without it, each frame has a random one. */
  frameMs?: number;
  gameScale?: number;
  groupScale?: number;
  unscaled?: boolean;
  /** Each script has its own group. */
  apart?: boolean;
  /** The game has run for so long when the scripts start. */
  after?: number;
  /** Between frames, the time scales change, and pauses begin and end. */
  meddled?: boolean;
  options?: GameLoopOptions;
}

const failureInto = (effects: Effect[]) => (error: unknown) => effects.push([`unseen ${(error as Error).name}`, 0]);

function onExecutor(seed: number, start: number): Effect[] {
  const [effects, clock] = [[] as Effect[], new ManualClock({ autoAdvance: true })];
  clock.advance(start);
  const executor = new Executor({ clock, onError: failureInto(effects) });
  for (const script of timedProgram(seed)(effects)) executor.spawn(script);
  executor.runUntilStalled();
  assert.equal(executor.size, 0, `the program of seed ${seed} does not end`);
  return effects;
}

function inGame(seed: number, setting: Setting): Effect[] {
  const { frameMs, gameScale = 1, groupScale = 1, unscaled, apart, after = 0, meddled, options } = setting;
  const [effects, roll] = [[] as Effect[], dice(seed)];
  const onError = failureInto(effects);
  const game = new GameLoop({ exactTime: true, phases: ["update"], maxDeltaMs: Infinity, onError, ...options });
  const group = game.group({ unscaled });
  game.frame(after);
  [game.timeScale, group.timeScale] = [gameScale, groupScale];
  for (const script of timedProgram(seed)(effects)) (apart ? group.group() : group).spawn(script);
  game.frame(0);
  for (let frames = 0; game.size > 0 && frames < 200_000; frames++) {
    if (meddled) {
      const target = roll(2) === 0 ? game : group;
      if (roll(2) === 0) target.timeScale = [0, 0.3, 1, 2, 7][roll(5)];
      else if (roll(4) === 0) target.pause();
      else target.resume();
    }
    game.frame(frameMs ?? [0, 10, 250, roll(50_000) / 999][roll(4)]);
  }
  return effects;
}

const FIXED = { phases: [{ name: "physics", fixedMs: 1000 / 120 }] };

const settings: Record<string, Setting> = {
  "at 30 Hz": { frameMs: 1000 / 30 },
  "at 60 Hz": { frameMs: 1000 / 60 },
  "at 144 Hz": { frameMs: 1000 / 144 },
  "in frames that end when timers do": { frameMs: 10 },
  "in uneven frames": {},
  "in a game that has run for a day": { after: 86_400_000.25 },
  "in a slow game": { frameMs: 1000 / 30, gameScale: 0.3 },
  "in a game that skips to its end": { frameMs: 1000 / 60, gameScale: 1e6 },
  "in a slow group": { frameMs: 1000 / 30, groupScale: 0.3 },
  "in a fast group of a slow game": { gameScale: 0.7, groupScale: 3 },
  "in a group that skips to its end": { frameMs: 1000 / 60, groupScale: 1e6 },
  "in a group that skips to its end after a day": { frameMs: 1000 / 60, groupScale: 1e6, after: 86_400_000 },
  "in an unscaled group": { gameScale: 5, groupScale: 1.5, unscaled: true },
  "in several groups": { apart: true },
  "in several fast groups": { groupScale: 7, apart: true },
  "in several groups that skip to their ends": { groupScale: 1e6, apart: true, after: 86_400_000 },
  "through pauses and changes of scale": { meddled: true },
  "in a fixed phase": { options: FIXED },
  "in a fast group of a fixed phase": { groupScale: 7, options: FIXED },
  "with no limit on ticks": { options: { maxTicks: Infinity } },
  "in an unscaled group with no limit on ticks": { unscaled: true, options: { maxTicks: Infinity } },
};

for (const [where, setting] of Object.entries(settings)) {
  test(`random programs run ${where} as they do on an executor`, () => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const effects = inGame(seed, setting);
      const expected = onExecutor(seed, effects[0][1]);
      assert.deepEqual({ seed, effects }, { seed, effects: expected });
    }
  });
}

test.run();
