import { waitsOn } from "./describe.js";
import { show } from "./errors.js";
import { isThenable } from "./hand-over.js";
import { type Context, checkResult, noopWaker, Pending, type Poll, type Pollable, type Waker } from "./poll.js";

type Start<T> = (signal: AbortSignal) => PromiseLike<T>;

/** The future that waits for a promise, or for one that it starts at its first poll. */
export class PromisePoller<T> implements Pollable<T> {
  private state: "pending" | "fulfilled" | "rejected" = "pending";
  private outcome: unknown = undefined;
  private waker: Waker = noopWaker;
  private start: Start<T> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(source: PromiseLike<T> | Start<T>) {
    // A promise is running already: without a handler from now on, its rejection would count as unhandled.
    if (isThenable(source)) this.follow(source as PromiseLike<T>);
    else this.start = source as Start<T>;
  }

  poll(ctx: Context): Poll<T> {
    if (this.start !== undefined) this.begin(this.start);
    if (this.state === "fulfilled") return checkResult(this.outcome as T);
    if (this.state === "rejected") throw this.outcome;
    this.waker = ctx.waker;
    return Pending;
  }

  drop(): void {
    this.waker = noopWaker;
    this.controller?.abort();
  }

  [waitsOn](): string {
    return "a promise";
  }

  private begin(start: Start<T>): void {
    this.start = undefined;
    this.controller = new AbortController();
    const promise = start(this.controller.signal);
    if (!isThenable(promise)) {
      throw new TypeError(`fromPromise: the function must return a promise, but returned ${show(promise)}.`);
    }
    this.follow(promise);
  }

  private follow(promise: PromiseLike<T>): void {
    Promise.resolve(promise).then(
      (value) => this.settle("fulfilled", value),
      (error) => this.settle("rejected", error),
    );
  }

  private settle(state: "fulfilled" | "rejected", outcome: unknown): void {
    this.state = state;
    this.outcome = outcome;
    this.waker.wake();
  }
}
