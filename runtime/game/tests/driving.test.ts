import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { fromPromise, sleep } from "rouse";
import { GameLoop, waitUntil } from "rouse/game";
import { Pool } from "rouse/pool";
import { add } from "../../pool/tests/jobs.fixture.js";
import { script, test } from "../../testing/tests/harness.fixture.js";

test("start runs frames on real time, no more often than fps, until stop", async () => {
  const game = new GameLoop();
  const began = performance.now();
  game.start({ fps: 1000 });
  game.start({ fps: 100 });
  await game.spawn(sleep(50));
  game.stop();
  const { frameCount, time } = game;
  const elapsed = performance.now() - began;
  assert.ok(time >= 49.999 && time <= elapsed);
  assert.ok(frameCount <= elapsed / 10 + 2);
  await delay(30);
  assert.equal(game.frameCount, frameCount);
});

test("a script can stop the driver", async () => {
  const game = new GameLoop();
  game.start({ fps: 500 });
  await game.spawn(waitUntil(() => game.frameCount === 3).map(() => game.stop()));
  await delay(20);
  assert.equal(game.frameCount, 3);
});

test("a started game keeps the process alive until it is shut down", async () => {
  const { code, stdout } = await script(`
    import { sleep } from "rouse";
    import { GameLoop } from "rouse/game";
    const game = new GameLoop();
    game.spawn(sleep(40).map(() => { console.log("over"); game.shutdown(); }));
    game.start();`);
  assert.deepEqual([code, stdout], [0, "over\n"]);
});

test("a promise's result waits for a frame", async () => {
  const game = new GameLoop();
  const handle = game.spawn(fromPromise(() => Promise.resolve(1)));
  game.frame(10);
  await delay(1);
  assert.equal(handle.state, "running");
  game.frame(10);
  assert.equal(handle.state, "completed");
});

test("a pool's result arrives inside a frame, in the script's phase, though the loop never yields", async () => {
  const pool = await Pool.start({ module: new URL("../../pool/tests/jobs.fixture.js", import.meta.url), workers: 1 });
  try {
    const game = new GameLoop({ phases: ["update", "ai"] });
    const log: unknown[] = [];
    let where = "";
    game.spawn(
      function* () {
        log.push(yield* pool.spawn(add, 1, 2), where);
      },
      { phase: "ai" },
    );
    for (const until = performance.now() + 20_000; game.size > 0 && performance.now() < until; ) {
      game.beginFrame(1);
      for (const phase of ["update", "ai"] as const) {
        where = phase;
        game.runPhase(phase);
      }
    }
    assert.deepEqual(log, [3, "ai"]);
  } finally {
    await pool.close();
  }
});

test.run();
