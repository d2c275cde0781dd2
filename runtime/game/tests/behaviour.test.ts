import assert from "node:assert/strict";
import { GameLoop } from "rouse/game";
import { behaviours } from "../../executor/tests/behaviour.fixture.js";
import { test } from "../../testing/tests/harness.fixture.js";

const places: Record<string, (game: GameLoop) => Pick<GameLoop, "spawn">> = {
  "a game": (game) => game,
  "a nested group": (game) => game.group().group(),
  "an unscaled group of a paused game": (game) => {
    game.pause();
    return game.group({ unscaled: true });
  },
};

for (const [place, enter] of Object.entries(places)) {
  for (const [title, body] of Object.entries(behaviours)) {
    test(`in ${place}, ${title}`, async () => {
      const errors: unknown[] = [];
      const game = new GameLoop({ onError: (error) => errors.push(error) });
      const handle = enter(game).spawn(body, { phase: "physics" });
      const outcome = handle.then();
      for (let frame = 0; frame < 100_000 && handle.state === "running"; frame++) {
        game.frame(game.stats().ready > 0 ? 0 : 1);
      }
      assert.notEqual(handle.state, "running");
      await outcome;
      assert.deepEqual([errors, game.size, game.stats().timers], [[], 0, 0]);
    });
  }
}

test.run();
