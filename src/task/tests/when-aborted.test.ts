import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { borrow, race, ready, whenAborted } from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";

const listeners = (signal: AbortSignal) => getEventListeners(signal, "abort").length;

test("whenAborted completes with the signal's reason, and all who wait share one listener", async () => {
  const { executor, pass } = manual();
  const controller = new AbortController();
  const handles = Array.from({ length: 20 }, () => executor.spawn(whenAborted(controller.signal)));
  assert.equal(listeners(controller.signal), 0);
  pass(0);
  assert.equal(listeners(controller.signal), 1);
  controller.abort("enough");
  pass(0);
  assert.deepEqual(await Promise.all(handles), Array(20).fill("enough"));
  assert.equal(listeners(controller.signal), 0);
});

test("whenAborted is ready at once if the signal has aborted", () => {
  assert.equal(manual().executor.blockOn(race([whenAborted(AbortSignal.abort(7)), ready(0)])), 7);
});

test("a dropped whenAborted leaves no listener", () => {
  const { signal } = new AbortController();
  manual().executor.blockOn(race([whenAborted(signal), ready()]));
  assert.equal(listeners(signal), 0);
});

test("whenAborted wakes the task that polled it last", () => {
  const { executor, pass } = manual();
  const controller = new AbortController();
  const aborted = whenAborted(controller.signal);
  executor.blockOn(race([borrow(aborted), ready()]));
  const handle = executor.spawn(aborted);
  pass(0);
  controller.abort();
  pass(0);
  assert.equal(handle.state, "completed");
});

test("whenAborted refuses a controller in place of its signal", () => {
  assertIncludes(thrown(() => whenAborted(new AbortController() as never)).message, "such as controller.signal");
});

test.run();
