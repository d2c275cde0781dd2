import assert from "node:assert/strict";
import { all, race, run, sleep, stream } from "rouse";
import { Sequencer, sink, stage } from "rouse/flow";
import { Pool } from "rouse/pool";
import { rejection, test } from "../../testing/tests/harness.fixture.js";
import * as jobs from "./flow-jobs.fixture.js";
import { arrivals, newGate, open, until } from "./gate.fixture.js";

const errors: unknown[] = [];
const module = new URL("./flow-jobs.fixture.js", import.meta.url);
const pool = await Pool.start({ module, workers: 2, onError: (error) => errors.push(error) });
const upTo = (length: number) => [...Array(length).keys()];

test("sequenced jobs of one key run in order, on any worker", async () => {
  const sequencer = new Sequencer<number>();
  const gates = [newGate(), newGate()];
  const runs = upTo(200).map((i) => sequencer.run(i % 2, () => pool.spawn(jobs.count, gates[i % 2])));
  assert.deepEqual(
    await run(all(runs)),
    upTo(200).map((i) => i >> 1),
  );
});

test("the key of a cancelled job stays taken until the job has stopped", async () => {
  const sequencer = new Sequencer();
  const gate = newGate();
  const controller = new AbortController();
  const first = rejection(
    run(
      sequencer.run("key", () => pool.spawn(jobs.block, gate)),
      { signal: controller.signal },
    ),
  );
  const second = run(sequencer.run("key", () => pool.spawn(jobs.count, gate)));
  await until(() => arrivals(gate) === 1);
  controller.abort();
  await run(sleep(50));
  assert.equal(arrivals(gate), 1);
  open(gate);
  assert.deepEqual([(await first).name, await second], ["CancelledError", 1]);
});

test("a stage on the pool keeps the order, and passes on a job's failure", async () => {
  const squares = (items: number[]) =>
    run(stage(stream(items), (n) => pool.spawn(jobs.square, n), { concurrency: 8 }).toArray());
  assert.deepEqual(
    await squares(upTo(500)),
    upTo(500).map((n) => n * n),
  );
  assert.ok((await rejection(squares([1, -1, 2, 3]))) instanceof RangeError);
});

test("a dropped stage aborts its jobs, and leaves none behind", async () => {
  const gate = newGate();
  const blocked = sink(stream(upTo(100)), () => pool.spawn(jobs.block, gate), { concurrency: 6 });
  const full = until(() => arrivals(gate) === 2 && pool.stats().pending === 6);
  const dropped = run(race([blocked, full]));
  await full;
  await until(() => pool.stats().pending === 2);
  open(gate);
  await dropped;
  assert.deepEqual([arrivals(gate), pool.stats().pending, errors], [2, 0, []]);
  await pool.close();
});

test.run();
