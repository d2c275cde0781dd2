import assert from "node:assert/strict";
import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import { test } from "../../../testing/tests/harness.fixture.js";
import { Turns } from "../turns.js";

test("a worker resumes in its own async context, and not in that of the job that paused it", async () => {
  const storage = new AsyncLocalStorage();
  const seen = await new Promise((resolve) => {
    const turns = new Turns(() => resolve(storage.getStore()));
    turns.asyncContext = storage.run("worker", () => new AsyncResource("test"));
    storage.run("job", () => turns.pause());
  });
  assert.equal(seen, "worker");
});

test("pauses that overlap end together, and the worker resumes once, after their callbacks", async () => {
  const log: string[] = [];
  const turns = new Turns(() => log.push("resumed"));
  for (const name of ["first", "second"]) turns.pause(() => log.push(name));
  assert.equal(turns.isPaused, true);
  await new Promise(setImmediate);
  assert.deepEqual([log, turns.isPaused], [["first", "second", "resumed"], false]);
});

test.run();
