import * as assert from "uvu/assert";
import { Bell } from "../../../src/shared/wake/event-count.js";
import { Watch } from "../../../src/shared/wake/listener.js";
import { test } from "../../testing/tests/harness.fixture.js";
import { listen } from "../driver/cross-thread.js";

const newBell = (): Bell => new Bell(new Int32Array(new SharedArrayBuffer(Bell.WORDS * 4)), 0);

test("a bell that never stops ringing leaves the event loop its turns", async () => {
  const bell = newBell();
  let rings = 0;
  const watch = new Watch(bell, () => {
    if (++rings < 1000) bell.ring();
  });
  watch.start(bell.rings);
  bell.ring();
  listen();
  await new Promise((resolve) => setImmediate(resolve));
  watch.stop();
  assert.ok(rings < 1000);
});

test("a watch that stops and starts again within a turn hears the next ring", async () => {
  const bell = newBell();
  await new Promise<void>((resolve) => {
    const watch = new Watch(bell, () => {
      watch.stop();
      resolve();
    });
    for (let i = 0; i < 2; i++) {
      watch.stop();
      watch.start(bell.rings);
      listen();
    }
    setImmediate(() => bell.ring());
  });
});

test.run();
