import assert from "node:assert/strict";
import { type Coroutine, Executor, type ExecutorOptions, ManualClock } from "rouse";
import { test } from "../../testing/tests/harness.fixture.js";
import { behaviours } from "./behaviour.fixture.js";

type Driver = (executor: Executor, body: () => Coroutine<void>, clock: ManualClock) => unknown;

/** Drives by `move`, with a little time between moves. The bound turns a lost wake into a failure. */
const byHand =
  (move: (executor: Executor) => unknown): Driver =>
  (executor, body, clock) => {
    const handle = executor.spawn(body);
    const outcome = handle.then();
    for (let moves = 0; handle.state === "running"; moves++) {
      assert.ok(moves < 10_000, "the case never finished");
      move(executor);
      clock.advance(0.25);
    }
    return outcome;
  };

const drivers: Record<string, { realTime: boolean; drive: Driver }> = {
  run: { realTime: true, drive: (executor, body) => Promise.all([executor.spawn(body), executor.run()]) },
  blockOn: { realTime: true, drive: (executor, body) => executor.blockOn(body) },
  runUntilStalled: { realTime: false, drive: byHand((executor) => executor.runUntilStalled()) },
  tick: { realTime: false, drive: byHand((executor) => executor.tick()) },
  step: { realTime: false, drive: byHand((executor) => executor.step()) },
};

for (const [method, { realTime, drive }] of Object.entries(drivers)) {
  for (const [title, body] of Object.entries(behaviours)) {
    test(`under ${method}, ${title}`, async () => {
      const clock = new ManualClock();
      const errors: unknown[] = [];
      const options: ExecutorOptions = { clock: realTime ? undefined : clock, onError: (error) => errors.push(error) };
      const executor = new Executor(options);
      await drive(executor, body, clock);
      assert.deepEqual([errors, executor.size, executor.stats().timers], [[], 0, 0]);
    }, 5000);
  }
}

test.run();
