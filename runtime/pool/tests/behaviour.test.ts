import assert from "node:assert/strict";
import { behaviours } from "../../executor/tests/behaviour.fixture.js";
import { test } from "../../testing/tests/harness.fixture.js";
import { behave, behaveInFork, leftBehind } from "./behaviour-jobs.fixture.js";
import { start } from "./pools.fixture.js";

const errors: unknown[] = [];
const module = new URL("./behaviour-jobs.fixture.js", import.meta.url);

for (const workers of [2, 0]) {
  const pool = await start(workers, { module, onError: (error) => errors.push(error) });
  for (const [where, job] of Object.entries({ "a job": behave, "a fork": behaveInFork })) {
    for (const title of Object.keys(behaviours)) {
      test(`in ${where} of a pool with ${workers} workers, ${title}`, async () => {
        await pool.spawn(job, title);
        for (const worker of pool.stats().workers.keys())
          assert.deepEqual(await pool.spawnWith({ worker }, leftBehind), [0, 0, 0]);
        assert.deepEqual(errors.splice(0), []);
      });
    }
  }
}

test.run();
