import { track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { checkCount } from "../util/checks.js";
import { type Waiter, WaitList } from "../util/wait-list.js";

/** Holds tasks back until `parties` of them wait, then lets them all go and starts the next round. */
export class Barrier {
  readonly #parties: number;
  readonly #waiters = new WaitList();

  constructor(parties: number) {
    this.#parties = checkCount(parties, "Barrier: parties", 1);
  }

  /**
   * Arrives at the first poll, and waits for the rest. The last to arrive is the round's one leader. Cancel-safe: a
   * drop before the round is full withdraws the arrival.
   */
  wait(): Future<{ isLeader: boolean }> {
    return track("Barrier.wait", new Arrival(this.#waiters, this.#parties));
  }
}

class Arrival extends Future<{ isLeader: boolean }> {
  private waiter: Waiter | undefined = undefined;

  constructor(
    private readonly waiters: WaitList,
    private readonly parties: number,
  ) {
    super();
  }

  poll(ctx: Context): Poll<{ isLeader: boolean }> {
    const { waiter, waiters } = this;
    if (waiter?.granted) return { isLeader: false };
    if (waiter !== undefined) waiter.waker = ctx.waker;
    else if (waiters.size + 1 < this.parties) this.waiter = waiters.add(ctx.waker, undefined);
    else {
      // The leader finishes in the poll that fills the round, so no drop can leave a round without one.
      waiters.grantAll();
      return { isLeader: true };
    }
    return Pending;
  }

  override drop(): void {
    if (this.waiter !== undefined) this.waiters.remove(this.waiter);
  }

  [waitsOn](): string {
    return `a Barrier of ${this.parties}`;
  }
}
