// What decides that a worker is dead, and what it cost, in the orders that a race could give.
import assert from "node:assert/strict";
import { rejection, test } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import * as jobs from "../../supervisor/tests/failure-jobs.fixture.js";
import { startOwn } from "../../supervisor/tests/failures.fixture.js";
import { arrivals, until } from "../../tests/gate.fixture.js";
import { SharedState } from "../shared-state.js";

const newSharedState = (): SharedState => SharedState.create({ workers: 1, mainSlots: 4, workerSlots: 4 });

test("each start is decided once, and a worker that was given up cannot take its successor's", () => {
  const sharedState = newSharedState();
  const decide = (incarnation: number): boolean => sharedState.decideStart(1, incarnation);
  assert.deepEqual([0, 0, 0, 1, 1].map(decide), [true, false, false, true, false]);
  // The third worker dies before anybody decides.
  assert.deepEqual([3, 2, 3].map(decide), [true, false, false]);
});

test("a job whose arguments are sent in the middle of its worker's reaping counts as started", () => {
  const { slots } = newSharedState();
  slots.publish(0, 0, false, false);
  slots.claim(0, 1);
  slots.stall(0);
  slots.state = (slot) => {
    Reflect.deleteProperty(slots, "state");
    const before = slots.state(slot);
    assert.ok(slots.resume(slot));
    return before;
  };
  assert.ok(slots.crash(0, 1));
});

test("an error that a capture callback has handled is not given as the cause of a later death", async () => {
  const prelude = `
    process.setUncaughtExceptionCaptureCallback(() => Atomics.add(workerData, 1, 1));
    parentPort.on("message", (message) => { if (message === "throw") throw new Error("handled"); })`;
  const { pool, threads, gate } = await startOwn(1, () => prelude);
  threads[0].postMessage("throw");
  await until(() => arrivals(gate) > 0);
  const error = await rejection(pool.spawn(jobs.die, "exit"));
  await pool.terminate();
  assertIncludes(String(error.cause), "exited with code 3");
});

test.run();
