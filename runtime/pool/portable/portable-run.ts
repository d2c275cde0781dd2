import { inspected } from "../../../src/future/debug-hooks.js";
import { describe, waitsOn } from "../../../src/future/describe.js";
import { type Context, Pending, type Poll, type Pollable } from "../../../src/future/poll.js";
import type { Task } from "../../../src/task/task.js";
import type { RunningJob } from "../worker/running-job.js";

/** A future that works on a record. `begin` gives the record its first state. */
type OnRecord = Required<Pollable<unknown>> & { begin(state: unknown): unknown };

/**
 * A portable job's time on one worker: one poll, and the wait for the wake. The slot stays claimed throughout, so no
 * two threads ever poll the job at once, and aborts and crashes reach it as they reach any job.
 */
export class PortableRun implements Pollable<unknown> {
  private future: OnRecord | undefined = undefined;

  constructor(
    private readonly job: RunningJob,
    private readonly byteLength: number,
    private readonly open: (view: DataView, at: number, args: unknown[]) => OnRecord,
  ) {}

  poll(ctx: Context): Poll<unknown> {
    const { job } = this;
    if (this.future === undefined) {
      const { slots } = job.context.sharedState;
      const [state, ...args] = job.takeArguments();
      this.future = this.open(slots.view, slots.recordAt(job.slot, this.byteLength), args);
      if (job.lastRunner === 0) this.future.begin(state);
      const result = inspected(this.future).poll(ctx);
      if (result !== Pending || !(job.task as Task).queued) return result;
    }
    this.drop();
    job.requeues = true;
    return undefined;
  }

  drop(): void {
    this.future?.drop();
  }

  [waitsOn](now: number): string {
    return this.future === undefined ? "its first poll" : describe(this.future, now);
  }
}
