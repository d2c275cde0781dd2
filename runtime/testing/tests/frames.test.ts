import assert from "node:assert/strict";
import { Pending, spawn } from "rouse";
import { GameLoop, nextFrame, tween, waitFrames, waitUntil } from "rouse/game";
import { probe, runFrames, simulate } from "rouse/testing";
import { test, thrown } from "./harness.fixture.js";

test("probe and simulate run a game's waits, at sixty frames a second", () => {
  const frame = probe(nextFrame());
  assert.equal(frame.poll(), Pending);
  frame.advance(1000 / 60);
  assert.deepEqual([frame.woken, frame.poll()], [true, 1000 / 60]);
  const calls = simulate(function* () {
    const seen: number[] = [];
    spawn(tween(1000, (t) => seen.push(t)));
    yield* waitUntil(() => seen.at(-1) === 1);
    return seen.length;
  });
  assert.equal(calls, 61);
});

test("an assertion that fails in a script fails the test, under simulate and under runFrames", () => {
  const failure = new Error("wrong");
  const script = () =>
    waitFrames(2).map(() => {
      throw failure;
    });
  assert.equal(
    thrown(() =>
      simulate(() =>
        waitFrames(1)
          .map(() => spawn(script()))
          .andThen(() => waitFrames(9)),
      ),
    ).cause,
    failure,
  );
  const logged: unknown[] = [];
  const game = new GameLoop({ onError: (error) => logged.push(error) });
  game.spawn(script);
  assert.equal(
    thrown(() => runFrames(game, 9)),
    failure,
  );
  assert.deepEqual([game.frameCount, logged], [3, []]);
  for (let i = 0; i < 2; i++) game.spawn(script);
  assert.deepEqual(thrown(() => runFrames(game, 9)).errors, [failure, failure]);
  game.spawn(script);
  for (let i = 0; i < 3; i++) game.frame(1);
  assert.deepEqual(logged, [failure]);
});

test.run();
