// What a pool leaves to the rest of the program.

import assert from "node:assert/strict";
import { Pool } from "rouse/pool";
import { test } from "../../testing/tests/harness.fixture.js";
import { until } from "./gate.fixture.js";
import * as jobs from "./jobs.fixture.js";

const start = () => Pool.start({ module: new URL("./jobs.fixture.js", import.meta.url), workers: 1 });

test("a worker parks after a job that has left an aborted fork behind", async () => {
  await using pool = await start();
  const parks = () => pool.stats().workers[0].parks;
  for (let i = 0; i < 3; i++) {
    const before = parks();
    await pool.spawn(jobs.forkAndAbort);
    await until(() => parks() > before);
  }
  assert.equal(pool.stats().workers[0].jobs, 3);
});

test("the event loop gets turns while each result is there before it is awaited", async () => {
  await using pool = await start();
  const word = new Int32Array(new SharedArrayBuffer(4));
  let [sinceTurn, longest] = [0, 0];
  for (let i = 0; i < 100; i++) {
    if (sinceTurn++ === 0) setImmediate(() => (sinceTurn = 0));
    longest = Math.max(longest, sinceTurn);
    Atomics.wait(word, 0, 0, 0.2);
    const job = pool.spawn(jobs.add, i, 1);
    Atomics.wait(word, 0, 0, 2);
    await job;
  }
  assert.ok(longest <= 20, `${longest} jobs ended without a turn`);
});

test.run();
