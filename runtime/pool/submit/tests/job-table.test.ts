import assert from "node:assert/strict";
import { test } from "../../../testing/tests/harness.fixture.js";
import { JobRegistry } from "../../job-registry.js";
import { FORKS } from "../../shared/queues.js";
import { SharedState } from "../../shared/shared-state.js";
import { WORKER_LIBRARY } from "../../worker/library.js";
import { PoolWorker } from "../../worker/worker.js";
import { Job } from "../job.js";
import { SubmitQueue } from "../submit-queue.js";

test("a fork that was offered again after a death is not taken back from the thief that had its first hint", () => {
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
  const [deque] = sharedState.deques;
  const slot = deque.steal() as number;
  worker.jobTable.recover();
  assert.ok(sharedState.slots.claim(slot, 2));
  assert.deepEqual([deque.pop(), worker.jobTable.takeBack(slot, true)], [slot, undefined]);
});

test.run();
