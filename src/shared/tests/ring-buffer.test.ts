import assert from "node:assert/strict";
import fc from "fast-check";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";
import { RingBuffer } from "../queue/ring-buffer.js";
import { capacities, drain, Model, numbers, SEEDED, same, scripts, starts } from "./model.fixture.js";
import { atEveryStop } from "./pause.fixture.js";

test("a ring behaves like an array with a capacity, singly and in bulk, also where its counters wrap", () => {
  const steps = scripts(
    fc.oneof(numbers, fc.constant("pop" as const), fc.array(numbers), fc.record({ read: fc.nat(10) })),
  );
  const property = fc.property(capacities, starts, steps, (capacity, start, script) => {
    const model = new Model(capacity);
    const producer = new RingBuffer(capacity).startAt(start);
    const consumer = RingBuffer.from(producer.buffer);
    for (const step of script) {
      if (step === "pop") same(consumer.pop(), model.items.shift());
      else if (typeof step === "number") same(producer.push(step), model.push(step));
      else if (Array.isArray(step)) same(producer.write(step), step.filter((value) => model.push(value)).length);
      else {
        const into = step.read % 2 ? new Float64Array(step.read) : new Array<number>(step.read);
        same([...into.slice(0, consumer.read(into))], model.items.splice(0, step.read));
      }
      same(consumer.size, model.items.length);
    }
  });
  fc.assert(property, SEEDED);
});

test("a write frozen at any step shows all of its values or none", () => {
  atEveryStop((stop) => {
    const ring = new RingBuffer(4).startAt(2 ** 31 - 2);
    let early: number[] = [];
    stop.pause(
      () => ring.write([1, 2, 3]),
      () => {
        early = drain(() => ring.pop());
      },
    );
    assert.ok(early.length === 0 || early.length === 3);
    same([...early, ...drain(() => ring.pop())], [1, 2, 3]);
  });
});

test("a consumer frozen at any step does not have its values overwritten", () => {
  const takes = [
    (ring: RingBuffer) => ring.pop(),
    (ring: RingBuffer, into = [0]) => (ring.read(into) ? into[0] : undefined),
  ];
  for (const take of takes) {
    atEveryStop((stop) => {
      const ring = new RingBuffer(1);
      ring.push(1);
      const value = stop.pause(
        () => take(ring),
        () => ring.push(2),
      );
      same(value, 1);
    });
  }
});

test("a bulk write with a value that is no number writes nothing", () => {
  const ring = new RingBuffer(4);
  assertIncludes(thrown(() => ring.write([1, "2" as any])).message, 'RingBuffer.write: expected a number, not "2"');
  same(ring.size, 0);
});

test("bulk operations refuse what is no array", () => {
  const ring = new RingBuffer(4);
  for (const bad of [undefined, null, 3, "12", new Set([1]), { length: -1 }] as any[]) {
    assertIncludes(thrown(() => ring.write(bad)).message, "RingBuffer.write: expected an array");
    assertIncludes(thrown(() => ring.read(bad)).message, "RingBuffer.read: expected an array");
  }
});

test("a bulk read into an array that would round the numbers is refused, and takes none", () => {
  const ring = new RingBuffer(4);
  ring.write(Float32Array.of(0.5));
  for (const bad of [new Int32Array(1), new Float32Array(1), new BigInt64Array(1), { length: 1 }] as any[]) {
    assertIncludes(thrown(() => ring.read(bad)).message, "RingBuffer.read: expected an array or a Float64Array");
  }
  same(ring.pop(), 0.5);
});

test.run();
