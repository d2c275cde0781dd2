// The steps of the sleep protocol, taken on one thread in the orders that a race could give.
import assert from "node:assert/strict";
import { NORMAL } from "../../../../src/task/spawn-options.js";
import { test } from "../../../testing/tests/harness.fixture.js";
import { SubmitQueue } from "../../submit/submit-queue.js";
import { SharedState } from "../shared-state.js";
import { WorkerSleep } from "../sleep.js";

function setUp(workers: number) {
  const sharedState = SharedState.create({ workers, mainSlots: 4, workerSlots: 4 });
  return {
    worker: (thread: number): WorkerSleep => new WorkerSleep(sharedState, thread, 0),
    submitQueue: new SubmitQueue(sharedState, 0, NORMAL),
    sleep: sharedState.sleep,
    notified: (): number[] =>
      sharedState.threads.flatMap(({ eventCount }, thread) => (eventCount.value > 0 ? thread : [])),
  };
}

test("a worker does not sleep if a job came before its announcement", () => {
  const { worker, submitQueue } = setUp(1);
  submitQueue.offer(0);
  assert.ok(!worker(1).prepareToSleep(false));
});

test("each job wakes one more sleeper, first those that have no job", () => {
  const { worker, submitQueue, notified } = setUp(40);
  for (const thread of [1, 16, 17, 40]) assert.ok(worker(thread).prepareToSleep(thread === 1 || thread === 17));
  submitQueue.offer(0);
  assert.deepEqual(notified(), [16]);
  submitQueue.offer(1);
  assert.deepEqual(notified(), [16, 40]);
  submitQueue.offer(2);
  assert.deepEqual(notified(), [1, 16, 17, 40]);
});

test("a spinner spares producers the wake, and makes it itself if work is left", () => {
  const { worker, submitQueue, sleep, notified } = setUp(2);
  worker(2).prepareToSleep(false);
  sleep.startSpinning(1);
  submitQueue.offer(0);
  assert.deepEqual(notified(), []);
  sleep.stopSpinning(1);
  const spinner = worker(1);
  assert.ok(spinner.spin(0));
  spinner.stopSearching();
  assert.deepEqual(notified(), [2]);
});

test.run();
