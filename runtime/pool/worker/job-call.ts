import { CoroutineDriver, isNativeGenerator } from "../../../src/future/coroutine.js";
import { dropSafely } from "../../../src/future/current.js";
import { type Wait, waitOf, waitsOn } from "../../../src/future/describe.js";
import { isUnfinished, own, ownGenerator } from "../../../src/future/own.js";
import { type Context, checkResult, type Poll, type Pollable } from "../../../src/future/poll.js";
import { PromisePoller } from "../../../src/future/promise-poller.js";
import type { JobFunction } from "../types.js";

/** A job as a future: it calls the function at its first poll, and then waits for whatever that returned. */
export class JobCall implements Pollable<unknown> {
  private inner: Pollable<unknown> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(
    private readonly fn: JobFunction,
    /** Asked during the poll, so that arguments which cannot be read fail this job alone. */
    private readonly source: { takeArguments(): unknown[] },
    private readonly isGeneratorFunction = false,
  ) {}

  /** Whether the function has returned a promise. */
  get isAsync(): boolean {
    return this.inner instanceof PromisePoller;
  }

  /** Aborts when the job is dropped. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  poll(ctx: Context): Poll<unknown> {
    if (this.inner !== undefined) return this.inner.poll(ctx);
    const { fn } = this;
    const returned = fn(...(this.source.takeArguments() as never[]));
    if (!this.isGeneratorFunction || !isNativeGenerator(returned)) return this.follow(returned, ctx);
    // Nobody else has this generator, so it needs no mark.
    const driver = new CoroutineDriver(returned);
    this.inner = driver;
    return driver.poll(ctx);
  }

  /** The rest of the first poll, after the function has `returned`. */
  follow(returned: unknown, ctx: Context): Poll<unknown> {
    if (ownGenerator(returned)) this.inner = new CoroutineDriver(returned);
    else if (isUnfinished(returned)) this.inner = own(returned, "A job");
    else return checkResult(returned);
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
