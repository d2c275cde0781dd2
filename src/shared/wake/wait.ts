// The one way in which shared objects wait. An operation is an attempt that never blocks, and that takes effect only if
// it succeeds. Whatever may let a failed attempt succeed notifies an event count afterwards. To wait is to read the
// event count, make the attempt, and make it again when the event count has moved on: a task among its `LocalWaiters`,
// and a blocked thread on the event count itself.
//
// Nothing is set aside for a waiter, so one that is dropped, or whose thread dies, has nothing to pass on. The price is
// that there is no queue: a notification wakes all, and whoever comes first wins.

import { current } from "../../future/current.js";
import { waitsOn } from "../../future/describe.js";
import { Future } from "../../future/future.js";
import { type Context, Pending, type Poll, type Pollable } from "../../future/poll.js";
import type { Waiter } from "../../util/wait-list.js";
import { type LocalEventCount, LocalWaiters } from "./local-waiters.js";

let knownToBlock = false;

/** Repeats an attempt until it succeeds or throws. It may be dropped any number of times. */
export class SharedWait<T> extends Future<T> {
  private waiter: Waiter<LocalWaiters> | undefined = undefined;

  constructor(
    private readonly eventCount: LocalEventCount,
    /** What it waits on, in words. */
    private readonly what: string,
    private readonly attempt: () => Poll<T>,
    private readonly onDrop?: () => void,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    const seen = this.eventCount.value;
    let result: Poll<T> | undefined;
    try {
      result = this.attempt();
    } finally {
      if (result !== Pending) this.leave();
    }
    if (result !== Pending) return result;
    // After a spurious poll it keeps its place, since leaving would disturb every thread that sleeps on the event
    // count.
    if (this.waiter?.granted === false) this.waiter.waker = ctx.waker;
    else this.waiter = LocalWaiters.join(this.eventCount, seen, ctx.waker);
    return stillPending(this);
  }

  /** Waits with the whole thread instead. `who` names the `…Sync` method in errors. */
  block(who: string): T {
    checkMayBlock(who);
    for (;;) {
      const seen = this.eventCount.value;
      const result = this.attempt();
      if (result !== Pending) return result;
      this.eventCount.wait(seen);
    }
  }

  override drop(): void {
    this.leave();
    this.onDrop?.();
  }

  private leave(): void {
    this.waiter?.value.leave(this.waiter);
    this.waiter = undefined;
  }

  [waitsOn](): string {
    return this.what;
  }
}

/** While `withAbandonedWaits` runs. An executor that is driven from inside it has another poll state, and is let be. */
let abandoning: { pollState: object; waits: Pollable<unknown>[] } | undefined;

/** Calls `poll`, which keeps no future from one poll to the next. The waits that it leaves are listed in `waits`. */
export function withAbandonedWaits<T>(waits: Pollable<unknown>[], poll: () => T): T {
  const outer = abandoning;
  abandoning = { pollState: current.pollState, waits };
  try {
    return poll();
  } finally {
    abandoning = outer;
  }
}

/** Whether the running code is inside `withAbandonedWaits`. */
export function waitsAreAbandoned(): boolean {
  return abandoning !== undefined && abandoning.pollState === current.pollState;
}

/** How a wait on a shared object returns `Pending`, so that it is dropped if its caller abandons it. */
export function stillPending(future: Pollable<unknown>): typeof Pending {
  if (waitsAreAbandoned()) abandoning?.waits.push(future);
  return Pending;
}

/** Asked before the first attempt, so that the mistake shows at once, and not on the day that two threads meet. */
function checkMayBlock(who: string): void {
  if (knownToBlock) return;
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 1, 0);
  } catch (cause) {
    const method = who.slice(who.indexOf(".") + 1, -"Sync".length);
    throw new Error(
      `${who}: a browser does not let this thread block. Use ${method}(), with yield* or await run(…), ` +
        "or call this in a worker.",
      { cause },
    );
  }
  knownToBlock = true;
}
