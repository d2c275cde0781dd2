import assert from "node:assert/strict";
import { EventCount } from "../../../src/shared/wake/event-count.js";
import { EventCountListener } from "../../../src/shared/wake/listener.js";
import { until } from "../../pool/tests/gate.fixture.js";
import { test } from "../../testing/tests/harness.fixture.js";
import { listenOnEventLoop } from "../driver/cross-thread.js";

const newEventCount = (): EventCount => new EventCount(new Int32Array(new SharedArrayBuffer(EventCount.WORDS * 4)), 0);

test("an event count that never stops notifying leaves the event loop its turns", async () => {
  const eventCount = newEventCount();
  let rings = 0;
  const listener = new EventCountListener(eventCount, () => {
    if (++rings < 1000) eventCount.notify();
  });
  listener.start(eventCount.value);
  eventCount.notify();
  listenOnEventLoop();
  await new Promise((resolve) => setImmediate(resolve));
  listener.stop();
  assert.ok(rings < 1000);
});

test("a listener that stops and starts again within a turn hears the next notification", async () => {
  const eventCount = newEventCount();
  const heard: number[] = [];
  const listener = new EventCountListener(eventCount, () => heard.push(eventCount.value));
  for (let i = 0; i < 2; i++) {
    listener.stop();
    listener.start(eventCount.value);
    listenOnEventLoop();
  }
  setImmediate(() => eventCount.notify());
  await until(() => heard.length > 0);
  listener.stop();
  assert.deepEqual(heard, [1]);
});

test.run();
