import { current } from "../../../src/future/current.js";
import { inspected } from "../../../src/future/debug-hooks.js";
import { describe, waitsOn } from "../../../src/future/describe.js";
import { type Context, Pending, type Poll, type Pollable } from "../../../src/future/poll.js";
import type { Task } from "../../executor/task/task.js";
import type { Slots } from "../shared/slots.js";
import { PortableFuture, type PortableSpec } from "./portable.js";

/** The result of a run after which the job goes back to the queue. */
export const Woken: unique symbol = Symbol("woken");

/**
 * A portable job's stay on one worker: one poll, and the wait for the wake. The slot stays claimed throughout, so no
 * two threads ever poll the job at once, and aborts and crashes reach it as they reach any job.
 */
export class PortableRun implements Pollable<unknown> {
  private future: PortableFuture<unknown> | undefined = undefined;

  constructor(
    private readonly spec: PortableSpec,
    private readonly runningJob: { readonly slot: number; readonly lastRunner: number; takeArguments(): unknown[] },
    private readonly slots: Slots,
  ) {}

  poll(ctx: Context): Poll<unknown> {
    if (this.future === undefined) {
      const { spec, runningJob, slots } = this;
      const [state, ...args] = runningJob.takeArguments();
      this.future = new PortableFuture(spec, slots.view, slots.recordAt(runningJob.slot, spec.byteLength), args);
      if (runningJob.lastRunner === 0) this.future.begin(state);
      const result = inspected(this.future).poll(ctx);
      if (result !== Pending || !(current.task as Task<unknown>).queued) return result;
    }
    this.drop();
    return Woken;
  }

  drop(): void {
    this.future?.drop();
  }

  [waitsOn](now: number): string {
    return this.future === undefined ? "its first poll" : describe(this.future, now);
  }
}
