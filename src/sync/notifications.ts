// What `Notify` and `Condvar` share. A notification for one waiter is passed on if that waiter is dropped. One for all
// is not, since the others have their own.

import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { type Waiter, WaitList } from "../util/wait-list.js";

/** A queue for notifications. */
export class Notifications {
  /** A waiter's value says that it was notified alone. */
  readonly waiters = new WaitList<boolean>();
  /** How often all were notified. */
  round = 0;
  /** Notifications that found no waiter. */
  stored = 0;

  constructor(
    /** Whether such a notification is kept for the next waiter. */
    private readonly stores: boolean,
  ) {}

  notifyOne(): void {
    if (this.stored === 0) this.passOn();
  }

  notifyAll(): void {
    this.round++;
    this.waiters.grantAll();
  }

  /** Gives a notification to the longest waiter. One that comes back from a drop never merges with a stored one. */
  passOn(): void {
    const { first } = this.waiters;
    if (first !== undefined) {
      first.value = true;
      this.waiters.grantFirst();
    } else if (this.stores) this.stored++;
  }
}

/** Waits for a notification. */
export class Notified extends Future<void> {
  /** It has finished with a notification that nobody else got. */
  alone = false;
  private waiter: Waiter<boolean> | undefined = undefined;
  /** Read now, as a coroutine may be made to yield between testing its condition and the first poll of this. */
  private readonly round: number;

  constructor(private readonly source: Notifications) {
    super();
    this.round = source.round;
  }

  poll(ctx: Context): Poll<void> {
    const { source, waiter } = this;
    if (waiter === undefined) {
      if (source.round !== this.round) return;
      if (source.stored > 0) {
        source.stored--;
        this.alone = true;
        return;
      }
      this.waiter = source.waiters.add(ctx.waker, false);
    } else if (waiter.granted) {
      this.waiter = undefined;
      this.alone = waiter.value;
      return;
    } else waiter.waker = ctx.waker;
    return Pending;
  }

  override drop(): void {
    const { source, waiter } = this;
    this.waiter = undefined;
    if (waiter?.value) source.passOn();
    else if (waiter !== undefined) source.waiters.remove(waiter);
  }

  [waitsOn](): string {
    return "a Notify";
  }
}
