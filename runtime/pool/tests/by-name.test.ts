import assert from "node:assert/strict";
import { type JoinHandle, run } from "rouse";
import { Pool } from "rouse/pool";
import { rejection, sameType, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { arrivals, newGate } from "./gate.fixture.js";
import { serviceModule } from "./pools.fixture.js";

type Jobs = typeof import("./service-jobs.fixture.js");

for (const workers of [0, 2]) {
  const pool = await Pool.startByName<Jobs>({ module: serviceModule, workers });

  test(`every way to start a job takes its name, and has its types, with ${workers} workers`, async () => {
    const sum = pool.spawn("add", 1, 2);
    sameType<typeof sum, JoinHandle<number>>(true);
    assert.equal(await sum, 3);
    assert.equal(await pool.spawnWith({ priority: "high" }, "fib", 10), 55);
    assert.deepEqual(await pool.map("double", [1, 2]), [2, 4]);
    assert.equal(await pool.mapReduce("double", "add", [1, 2, 3]), 12);
    assert.deepEqual(await run(pool.stream("upTo", 3).toArray()), [0, 1, 2]);
    const numbers = new Int32Array(new SharedArrayBuffer(12));
    await pool.forRange("fill", 3, numbers);
    assert.deepEqual([...numbers], [0, 1, 2]);
  });

  test(`a wrong name or argument is a type error, and a wrong name throws, with ${workers} workers`, async () => {
    // @ts-expect-error
    assert.match(thrown(() => pool.spawn("ad", 1, 2)).message, /not "ad". This pool has: .*add/);
    // @ts-expect-error
    assert.match(thrown(() => pool.spawn("pool.map")).message, /takes the name of a job/);
    // @ts-expect-error
    assert.equal(await pool.spawn("add", "1", 2), "12");
  });
}

test("an exported error arrives by its name, and a replacement serves the same names", async () => {
  await using pool = await Pool.startByName<Jobs>({ module: serviceModule, workers: 1 });
  const error = await rejection(pool.spawn("exceed", 5));
  assert.ok(error instanceof RangeError);
  assert.deepEqual([error.name, Reflect.get(error, "limit")], ["QuotaError", 5]);
  assertIncludes((await rejection(pool.spawn("exit", 1))).message, "while it ran exit");
  assert.equal(await pool.spawn("double", 4), 8);
});

test("a module that cannot be loaded fails the start, and a cleanup is given by name", async () => {
  assertIncludes((await rejection(Pool.startByName({ module: "missing.js", workers: 1 }))).message, "missing.js");
  const gate = newGate();
  await (
    await Pool.startByName<Jobs>({ module: serviceModule, workers: 1, cleanup: "tidy", workerData: gate })
  ).close();
  assert.equal(arrivals(gate), 1);
});

test.run();
