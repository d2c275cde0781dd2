import { Deque } from "../../../src/util/deque.js";
import type { Job } from "./job.js";

/** One way from an owner to the workers: a shared queue, and the jobs that wait for a slot to enter it. */
export class SubmitQueue {
  /** Oldest first. An aborted job stays here until its turn. */
  readonly backlog = new Deque<Job<unknown>>();
  slotsInUse = 0;

  /** Thread 0 has one for each priority and target thread. A worker has just one, into its deque. */
  constructor(
    /** The `queueId` of the shared queue, and the thread whose queue it is. */
    readonly id: number,
    readonly thread: number,
  ) {}
}
