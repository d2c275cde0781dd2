import assert from "node:assert/strict";
import { Ending } from "../../../../src/task/handle.js";
import { test } from "../../../testing/tests/harness.fixture.js";
import { JobRegistry } from "../../job-registry.js";
import { FORKS } from "../../shared/queues.js";
import { SharedState } from "../../shared/shared-state.js";
import { Place, ShortField } from "../../shared/slots.js";
import { WORKER_LIBRARY } from "../../worker/library.js";
import { PoolWorker } from "../../worker/worker.js";
import { Job } from "../job.js";
import { SubmitQueue } from "../submit-queue.js";

/** A worker that has queued one fork. */
function withFork() {
  const sharedState = SharedState.create({ workers: 2, mainSlots: 4, workerSlots: 4 });
  const settings = {
    thread: 1,
    incarnation: 0,
    timeOrigin: 0,
    debug: undefined,
    jobsPerWorker: 1,
    workerData: undefined,
  };
  const worker = new PoolWorker(sharedState, settings, () => WORKER_LIBRARY);
  worker.registry = new JobRegistry([{ one: () => 1 }], undefined);
  const fork = new Job(worker, worker.admit(), 0, 2, 0);
  fork.load([]);
  worker.jobTable.submit(fork, new SubmitQueue(FORKS, 1), false);
  return { sharedState, worker, fork };
}

test("the slot of a posted result comes back even if its job settles later, as a failed fork may", () => {
  const { sharedState, worker, fork } = withFork();
  const { slots, deques } = sharedState;
  const slot = deques[0].steal() as number;
  slots.claim(slot, 2);
  slots.setShort(slot, ShortField.Place, Place.Message);
  slots.finish(slot);
  const outcomes: unknown[] = [];
  fork.finish = (_, outcome) => void outcomes.push(outcome);
  Reflect.get(worker.jobTable, "onResult").call(worker.jobTable, slot, 1, Ending.Failed, worker.codec.packError("no"));
  assert.deepEqual([outcomes, worker.jobTable.slotsInUse], [["no"], 0]);
});

test("a fork that was offered again after a death is not taken back from the thief that had its first hint", () => {
  const { sharedState, worker } = withFork();
  const [deque] = sharedState.deques;
  const slot = deque.steal() as number;
  worker.jobTable.recover();
  assert.ok(sharedState.slots.claim(slot, 2));
  assert.deepEqual([deque.pop(), worker.jobTable.takeBack(slot, true)], [slot, undefined]);
});

test.run();
