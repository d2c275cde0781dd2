// The steps of the sleep protocol, taken on one thread in the orders that a race could give.
import assert from "node:assert/strict";
import { NORMAL } from "../../../../src/task/spawn-options.js";
import { test } from "../../../testing/tests/harness.fixture.js";
import { Queues, queueId, Source } from "../queues.js";
import { SharedState } from "../shared-state.js";
import { WorkerSleep } from "../sleep.js";

function setUp(workers: number) {
  const sharedState = SharedState.create({ workers, mainSlots: 4, workerSlots: 4 });
  return {
    worker: (thread: number): WorkerSleep => new WorkerSleep(sharedState, thread, 0),
    offer: (slot: number): void => sharedState.offer(slot, queueId(Source.Any, NORMAL), 0),
    sleep: sharedState.sleep,
    notified: (): number[] =>
      sharedState.threads.flatMap(({ eventCount }, thread) => (eventCount.value > 0 ? thread : [])),
  };
}

test("a worker does not sleep if a job came before its announcement", () => {
  const { worker, offer } = setUp(1);
  offer(0);
  // With fewer than all queues, it does not spin first.
  assert.ok(!worker(1).prepareToSleep(Queues.Shared, false, 0, 0));
});

test("each job wakes one more sleeper, first those that have no job", () => {
  const { worker, offer, notified } = setUp(40);
  for (const thread of [1, 16, 17, 40])
    assert.ok(worker(thread).prepareToSleep(Queues.All, thread === 1 || thread === 17, 0, 0));
  offer(0);
  assert.deepEqual(notified(), [16]);
  offer(1);
  assert.deepEqual(notified(), [16, 40]);
  offer(2);
  assert.deepEqual(notified(), [1, 16, 17, 40]);
});

test("a spinner spares producers the wake, and makes it itself if work is left", () => {
  const { worker, offer, sleep, notified } = setUp(2);
  worker(2).prepareToSleep(Queues.All, false, 0, 0);
  sleep.startSpinning(1);
  offer(0);
  assert.deepEqual(notified(), []);
  sleep.stopSpinning(1);
  const spinner = worker(1);
  assert.ok(!spinner.prepareToSleep(Queues.All, false, 0, 0));
  spinner.stopSearching();
  assert.deepEqual(notified(), [2]);
});

test.run();
