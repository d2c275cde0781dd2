import assert from "node:assert/strict";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { MpmcQueue, RingBuffer, StealDeque } from "../index.js";
import type { Cast, Part } from "./threads.fixture.js";

/** Runs each part on a thread of its own, all at once, and returns what each took. */
function play(...parts: Part[]): Promise<number[][]> {
  const word = (value: number) => new Int32Array(new SharedArrayBuffer(4)).fill(value);
  const cast: Cast = { absent: word(parts.length), giving: word(parts.filter((part) => part.count).length) };
  return Promise.all(
    parts.map(async (part) => {
      const worker = new Worker(new URL("./threads.fixture.js", import.meta.url), { workerData: { ...part, ...cast } });
      const message = once(worker, "message");
      // A worker that spins for ever must not keep a failed run alive.
      worker.unref();
      return Array.from((await message)[0] as Float64Array);
    }),
  );
}

function assertEachOnce(taken: number[][], count: number): void {
  const all = Float64Array.from(taken.flat()).sort();
  assert.equal(all.length, count);
  assert.ok(
    all.every((value, i) => value === i),
    "a number is lost or doubled",
  );
}

function assertInOrder(values: number[]): void {
  assert.ok(
    values.every((value, i) => i === 0 || values[i - 1] < value),
    "numbers are out of order",
  );
}

for (const { capacity, count, wrap } of [
  { capacity: 3, count: 4_000, wrap: 2 ** 31 },
  { capacity: 70_001, count: 160_000, wrap: 2 ** 32 },
]) {
  const start = wrap - count / 4;

  test(`an MpmcQueue of ${capacity} loses, doubles and reorders nothing between four threads`, async () => {
    const { buffer } = new MpmcQueue(capacity).startAt(start);
    const half = count / 2;
    const taken = await play(
      { role: "produce", buffer, count: half },
      { role: "produce", buffer, count: half, first: half },
      { role: "consume", buffer },
      { role: "consume", buffer },
    );
    assertEachOnce(taken, count);
    for (const values of taken) {
      assertInOrder(values.filter((value) => value < half));
      assertInOrder(values.filter((value) => value >= half));
    }
  });

  test(`a RingBuffer of ${capacity} loses, doubles and reorders nothing between two threads`, async () => {
    const { buffer } = new RingBuffer(capacity).startAt(start);
    const [, read] = await play({ role: "write", buffer, count }, { role: "read", buffer });
    assertEachOnce([read], count);
    assertInOrder(read);
  });

  test(`a StealDeque of ${capacity} gives each number to one of three threads, and thieves the oldest`, async () => {
    const { buffer } = new StealDeque(capacity).startAt(start);
    const taken = await play({ role: "own", buffer, count }, { role: "steal", buffer }, { role: "steal", buffer });
    assertEachOnce(taken, count);
    for (const stolen of taken.slice(1)) assertInOrder(stolen);
  });
}

test.run();
