import { show } from "../util/checks.js";
import { waitsOn } from "./describe.js";
import { isThenable } from "./hand-over.js";
import { type Context, checkResult, noopWaker, Pending, type Poll, type Pollable, type Waker } from "./poll.js";

type Start<T> = (signal: AbortSignal) => PromiseLike<T>;

/** A `then` on a promise, and the poller that it reports to. */
interface Subscription {
  readonly promise: PromiseLike<unknown>;
  poller: PromisePoller<unknown> | undefined;
}

/**
 * A `then` cannot be taken back, so that of a dropped poller serves the promise's next one. Otherwise a loop that races
 * a long-lived promise would leave one behind at each lap.
 */
const unused = /* @__PURE__ */ new WeakMap<object, Subscription[]>();

function subscribe(promise: PromiseLike<unknown>): Subscription {
  const subscription: Subscription = { promise, poller: undefined };
  const settle = (state: "fulfilled" | "rejected", outcome: unknown): void => {
    if (subscription.poller === undefined) unused.delete(promise);
    else subscription.poller.settle(state, outcome);
  };
  Promise.resolve(promise).then(
    (value) => settle("fulfilled", value),
    (error) => settle("rejected", error),
  );
  return subscription;
}

function unsubscribe(subscription: Subscription): void {
  const { promise } = subscription;
  subscription.poller = undefined;
  // Another thenable, such as a query builder, may start its work anew at each `then`.
  if (Reflect.get(promise, Symbol.toStringTag) !== "Promise") return;
  if (!unused.has(promise)) unused.set(promise, []);
  unused.get(promise)?.push(subscription);
}

/** The future that waits for a promise, or for one that it starts at its first poll. */
export class PromisePoller<T> implements Pollable<T> {
  private state: "pending" | "fulfilled" | "rejected" = "pending";
  private outcome: unknown = undefined;
  private waker: Waker = noopWaker;
  private start: Start<T> | undefined = undefined;
  private subscription: Subscription | undefined = undefined;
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

  /** Wakes nobody until the next poll, and still keeps the outcome. */
  forgetWaker(): void {
    this.waker = noopWaker;
  }

  drop(): void {
    this.forgetWaker();
    if (this.subscription !== undefined) unsubscribe(this.subscription);
    this.subscription = undefined;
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
    this.subscription = unused.get(promise)?.pop() ?? subscribe(promise);
    this.subscription.poller = this;
  }

  /** Called by its subscription. */
  settle(state: "fulfilled" | "rejected", outcome: unknown): void {
    this.subscription = undefined;
    this.state = state;
    this.outcome = outcome;
    this.waker.wake();
  }
}
