import { setImmediate } from "node:timers";
import { describe, waitsOn } from "../../../src/future/describe.js";
import { Future } from "../../../src/future/future.js";
import { type Context, noopWaker, Pending, type Poll, type Waker } from "../../../src/future/poll.js";
import { InTurn } from "../../../src/sync/in-turn.js";
import type { RateLimiter } from "../../../src/sync/rate-limiter.js";
import { WaitList } from "../../../src/util/wait-list.js";
import { Throttle } from "./throttle.js";

let batch: Half[] = [];

function wakeBatch(): void {
  const halves = batch;
  batch = [];
  for (const { waker } of halves) waker.wake();
}

/** One direction of a stream. Its operations take turns, so it has at most one to wake. */
export abstract class Half {
  readonly throttle: Throttle | undefined;
  waker: Waker = noopWaker;
  private readonly turns = new WaitList();

  constructor(
    /** The other end, for dumps. */
    readonly peer: string,
    limiter: RateLimiter | undefined,
  ) {
    this.throttle = limiter && new Throttle(limiter);
  }

  protected readonly wake = (): void => this.waker.wake();

  /**
   * Wakes once the event loop has read every socket that is ready, so that one run of ticks serves them all. A run for
   * each costs the echo benchmark a seventh of its throughput.
   */
  protected wakeWithOthers(): void {
    if (this.waker !== noopWaker && batch.push(this) === 1) setImmediate(wakeBatch);
  }

  /** `future`, after the operations that were polled before it. */
  inTurn<T>(future: Future<T>): Future<T> {
    return new InTurn(this.turns, future);
  }

  /** An operation that makes an `attempt` at each change. One that stays pending must have changed no byte. */
  operation<T>(what: string, attempt: (ctx: Context) => Poll<T>): Future<T> {
    return this.inTurn(new Attempts(this, what, attempt));
  }
}

/** The attempts of an operation whose turn it is. */
export class Attempts<T> extends Future<T> {
  /** Until then, the half's waker and throttle are another operation's. */
  private begun = false;

  constructor(
    private readonly half: Half,
    private readonly what: string,
    private readonly attempt: (ctx: Context) => Poll<T>,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    let result: Poll<T> | undefined;
    this.begun = true;
    try {
      result = this.attempt(ctx);
      return result;
    } finally {
      if (result === Pending) this.half.waker = ctx.waker;
      else this.drop();
    }
  }

  override drop(): void {
    if (!this.begun) return;
    this.half.waker = noopWaker;
    this.half.throttle?.cancel();
  }

  [waitsOn](now: number): string {
    const pending = this.half.throttle?.pending;
    return pending === undefined ? `${this.what} ${this.half.peer}` : describe(pending, now);
  }
}
