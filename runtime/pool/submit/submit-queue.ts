import { NORMAL } from "../../../src/task/spawn-options.js";
import { Deque } from "../../../src/util/deque.js";
import type { SharedState } from "../shared/shared-state.js";
import type { Job } from "./job.js";

/** One way from an owner to the workers: a shared queue, and the jobs that wait for a slot to enter it. */
export class SubmitQueue {
  /** Oldest first. An aborted job stays here until its turn. */
  readonly backlog = new Deque<Job<unknown>>();
  slotsInUse = 0;
  private readonly queue: { push(slot: number): boolean; snapshot(): number[] };

  /** Thread 0 has a submit queue for each `level` and `target` thread. A worker has just one, into its deque. */
  constructor(
    private readonly sharedState: SharedState,
    owner: number,
    private readonly level: number = NORMAL,
    private readonly target: number = 0,
  ) {
    this.queue = owner === 0 ? sharedState.threads[target].injectors[level] : sharedState.deques[owner - 1];
  }

  /** Queues a published slot, and wakes a worker for it. */
  offer(slot: number): void {
    this.sharedState.offer(this.queue, slot, this.level, this.target);
  }

  /** The slots that are in the queue, or in those of woken portable jobs. */
  hints(): Set<number> {
    return new Set([this.queue, ...this.sharedState.woken].flatMap((queue) => queue.snapshot()));
  }
}
