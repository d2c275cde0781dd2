import { NORMAL } from "../../../src/task/spawn-options.js";
import { Deque } from "../../../src/util/deque.js";
import { type SharedState, Source } from "../shared/shared-state.js";
import type { Job } from "./job.js";

/** One way from an owner to the workers: a shared queue, and the jobs that wait for a slot to enter it. */
export class SubmitQueue {
  /** Oldest first. An aborted job stays here until its turn. */
  readonly backlog = new Deque<Job<unknown>>();
  slotsInUse = 0;
  private readonly source: Source;
  private readonly thread: number;

  /** Thread 0 has a submit queue for each `level` and `target` thread. A worker has just one, into its deque. */
  constructor(
    private readonly sharedState: SharedState,
    owner: number,
    private readonly level: number = NORMAL,
    target: number = 0,
  ) {
    this.source = owner !== 0 ? Source.Forks : target !== 0 ? Source.Bound : Source.Any;
    this.thread = owner || target;
  }

  /** Queues a published slot, and wakes a worker for it. */
  offer(slot: number): void {
    this.sharedState.offer(slot, this.source, this.level, this.thread);
  }

  /** The slots that are in the queue, or in those of woken portable jobs. */
  hints(): Set<number> {
    const { sharedState } = this;
    const own = sharedState.queueOf(this.source, this.level, this.thread);
    return new Set([own, ...sharedState.woken].flatMap((queue) => queue.snapshot()));
  }
}
