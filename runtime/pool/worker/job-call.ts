import { CoroutineDriver, isGenerator } from "../../../src/future/coroutine.js";
import { dropSafely } from "../../../src/future/current.js";
import { type Wait, waitOf, waitsOn } from "../../../src/future/describe.js";
import { isPollable, isThenable, takePollable } from "../../../src/future/hand-over.js";
import { type Context, checkResult, type Poll, type Pollable } from "../../../src/future/poll.js";
import { PromisePoller } from "../../../src/future/promise-poller.js";
import type { JobFunction } from "../types.js";

/** The job whose poll is on the stack. */
export const calling: { job: JobCall | undefined } = { job: undefined };

/** A job as a future: it calls the function at its first poll, and then waits for whatever that returned. */
export class JobCall implements Pollable<unknown> {
  /** The function returned a promise. */
  isAsync = false;
  private inner: Pollable<unknown> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(
    private readonly fn: JobFunction,
    /** Asked during the poll, so that arguments which cannot be read fail this job alone. */
    private readonly source: { takeArguments(): unknown[] },
  ) {}

  /** Aborts when the job is dropped. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  poll(ctx: Context): Poll<unknown> {
    const outer = calling.job;
    calling.job = this;
    try {
      return this.inner === undefined ? this.call(ctx) : this.inner.poll(ctx);
    } finally {
      calling.job = outer;
    }
  }

  private call(ctx: Context): Poll<unknown> {
    const { fn } = this;
    const returned = fn(...(this.source.takeArguments() as never[]));
    if (typeof returned !== "object") return checkResult(returned);
    if (isGenerator(returned)) this.inner = new CoroutineDriver(returned);
    else if (isPollable(returned)) this.inner = takePollable(returned);
    else if (isThenable(returned)) {
      this.isAsync = true;
      this.inner = new PromisePoller(returned);
    } else return returned;
    return this.inner.poll(ctx);
  }

  drop(): void {
    dropSafely(this.inner);
    this.controller?.abort();
  }

  [waitsOn](now: number): Wait {
    return this.inner === undefined ? "its first poll" : waitOf(this.inner, now);
  }
}
