import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { script, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";
import { MpmcQueue, RingBuffer, StealDeque } from "../index.js";
import { MAX_CAPACITY } from "../region.js";

const CLASSES = [MpmcQueue, RingBuffer, StealDeque];

for (const Queue of CLASSES) {
  const { name } = Queue;

  test(`${name} holds exactly its capacity, also above 65,536`, () => {
    const queue = Queue.from(new Queue(70_001).buffer);
    let pushed = 0;
    while (queue.push(pushed)) pushed++;
    assert.deepEqual([pushed, queue.size, queue.capacity], [70_001, 70_001, 70_001]);
  });

  test(`${name} refuses a capacity that is no whole number in range`, () => {
    for (const bad of [0, -1, 1.5, Number.NaN, Infinity, MAX_CAPACITY + 1, "8", 8n, undefined, null, {}] as any[]) {
      const error = thrown(() => new Queue(bad));
      assert.ok(error instanceof (typeof bad === "number" ? RangeError : TypeError));
      assert.match(error.message, new RegExp(`^${name}: capacity (must be|is NaN)`));
    }
    assertIncludes(thrown(() => new Queue(new Queue(1).buffer as any)).message, `use ${name}.from(buffer)`);
  });

  test(`${name} refuses to push what is no number`, () => {
    const queue = new Queue(1);
    for (const bad of ["1", 1n, undefined, null, {}, Symbol()] as any[]) {
      assertIncludes(thrown(() => queue.push(bad)).message, `${name}.push: expected a number`);
    }
    assert.equal(queue.size, 0);
  });

  test(`${name} opens only its own kind of buffer`, () => {
    const queue = new Queue(4);
    for (const Other of CLASSES.filter((other) => other !== Queue)) {
      assertIncludes(thrown(() => Other.from(queue.buffer)).message, `Use ${name}.from(buffer)`);
    }
    for (const bad of [new SharedArrayBuffer(3), new SharedArrayBuffer(999), new ArrayBuffer(999), queue, null]) {
      assertIncludes(thrown(() => Queue.from(bad as any)).message, `${name}.from: expected the .buffer`);
    }
    assertIncludes(thrown(() => Queue.from(queue.buffer.slice(0, 200))).message, "does not match its header");
  });
}

test("without SharedArrayBuffer the module loads, and each constructor names the two headers", async () => {
  const { stdout } = await script(`
    delete globalThis.SharedArrayBuffer;
    const { MpmcQueue, RingBuffer, StealDeque } = await import("rouse/shared");
    for (const Queue of [MpmcQueue, RingBuffer, StealDeque]) {
      try { new Queue(1); } catch (error) { console.log(error.message); }
    }`);
  const headers = /Cross-Origin-Opener-Policy: same-origin.*Cross-Origin-Embedder-Policy: require-corp/g;
  assert.equal(stdout.match(headers)?.length, CLASSES.length);
});

test("the published types show none of the internal routes", () => {
  for (const file of ["mpmc-queue", "ring-buffer", "steal-deque"]) {
    const types = readFileSync(new URL(`../queue/${file}.d.ts`, import.meta.url), "utf8");
    assert.doesNotMatch(types, /startAt|snapshot|reset|Region/);
  }
});

test.run();
