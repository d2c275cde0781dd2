import * as assert from "uvu/assert";
import { behaviours } from "../../executor/tests/behaviour.fixture.js";
import { test } from "../../testing/tests/harness.fixture.js";
import { behave, behaveInFork, leftBehind } from "./behaviour-jobs.fixture.js";
import { start } from "./pools.fixture.js";

const errors: unknown[] = [];
const module = new URL("./behaviour-jobs.fixture.js", import.meta.url);
const pool = await start(2, { module, onError: (error) => errors.push(error) });

const routes: Record<string, (title: string) => PromiseLike<void>> = {
  "a job": (title) => pool.spawn(behave, title),
  "a fork": (title) => pool.spawn(behaveInFork, title),
};

for (const [where, route] of Object.entries(routes)) {
  for (const title of Object.keys(behaviours)) {
    test(`in ${where} of a pool, ${title}`, async () => {
      await route(title);
      for (const worker of [0, 1]) assert.equal(await pool.spawnWith({ worker }, leftBehind), [0, 0, 0]);
      assert.equal(errors.splice(0), []);
    });
  }
}

test.run();
