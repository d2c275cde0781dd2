import assert from "node:assert/strict";
import fc from "fast-check";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { IndexRing } from "../queue/index-ring.js";
import { capacities, drain, Model, range, SEEDED, same, scripts, starts, WRAPS } from "./model.fixture.js";
import { atEveryStop, withoutWaiting } from "./pause.fixture.js";

const newRing = (size: number, limit = size) =>
  new IndexRing(new SharedArrayBuffer(IndexRing.byteLength(size)), 0, size, limit);

const popAll = (ring: IndexRing) => drain(() => (ring.isEmpty() ? undefined : ring.pop()));

test("zeroed memory is an empty ring, and a ring keeps to its own bytes", () => {
  for (const size of [1, 2, 64]) {
    const length = IndexRing.byteLength(size);
    const bytes = new Uint8Array(new SharedArrayBuffer(128 + length + 128));
    const ring = new IndexRing(bytes.buffer, 128, size);
    same([length % 128, ring.pop(), ring.size, ring.isEmpty(), ring.snapshot()], [0, -1, 0, true, []]);
    assert.ok(!bytes.some(Boolean));
    for (const index of range(size)) assert.ok(ring.push(index));
    assert.ok(!ring.push(0));
    same(popAll(ring), range(size));
    assert.ok(![...bytes.subarray(0, 128), ...bytes.subarray(-128)].some(Boolean));
  }
});

test("a ring behaves like an array with a limit, also where its counters wrap", () => {
  const steps = scripts(fc.oneof(fc.nat(), fc.constant("pop" as const)));
  const property = fc.property(fc.constantFrom(1, 2, 4, 16), capacities, starts, steps, (size, most, start, script) => {
    const model = new Model(Math.min(most, size));
    const ring = newRing(size, model.capacity).startAt(start);
    for (const step of script) {
      if (step === "pop") same(ring.pop(), model.items.shift() ?? -1);
      else same(ring.push(step % size), model.push(step % size));
      same([ring.snapshot(), ring.size, ring.isEmpty()], [model.items, model.items.length, model.items.length === 0]);
    }
  });
  fc.assert(property, SEEDED);
});

test("a push that dies anywhere has happened or has not, and every reader agrees which", () => {
  for (const wrap of WRAPS) {
    for (const size of [1, 4]) {
      atEveryStop((stop) => {
        const ring = newRing(size).startAt(wrap - 1);
        stop.kill(() => ring.push(size - 1));
        withoutWaiting(() => {
          const held = ring.snapshot();
          same([ring.size, ring.isEmpty()], [held.length, held.length === 0]);
          same([ring.pop(), ring.size], [held.length === 0 ? -1 : size - 1, 0]);
          for (const index of range(size)) assert.ok(ring.push(index));
          same(popAll(ring), range(size));
        });
      });
    }
  }
});

test("a paused push never takes the ring past its limit", () => {
  atEveryStop((stop) => {
    const ring = newRing(4, 1);
    let second = false;
    const first = stop.pause(
      () => ring.push(1),
      () => {
        second = ring.push(2);
      },
    );
    assert.notEqual(first, second);
    same(popAll(ring), [first ? 1 : 2]);
  });
});

test("a snapshot has all that stayed and nothing that had left, while the ring turns under it", () => {
  for (const turns of range(10)) {
    atEveryStop((stop) => {
      const ring = newRing(8).startAt(2 ** 31 - 4);
      for (const index of [7, 0, 1, 2, 3, 4, 5]) ring.push(index);
      ring.pop();
      const seen = stop.pause(
        () => ring.snapshot(),
        () => {
          for (let i = 0; i < turns; i++) {
            ring.pop();
            ring.push(6);
          }
        },
      );
      for (const stayed of range(6).slice(turns)) assert.ok(seen.includes(stayed));
      assert.ok(!seen.includes(7));
      same(seen, seen.toSorted());
    });
  }
});

test("a size that is no power of two, or a limit above it, is refused", () => {
  for (const make of [() => newRing(3), () => newRing(4, 5)]) assert.ok(thrown(make) instanceof RangeError);
});

test.run();
