import { track } from "../future/debug-hooks.js";
import { reworded, type Wait, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { show } from "../util/checks.js";
import { type Guard, Hold } from "./lock.js";
import { Notifications, Notified } from "./notifications.js";
import { Acquire } from "./permits.js";

/** Lets the holder of a lock wait until another task has changed what the lock protects. */
export class Condvar {
  readonly #notifications = new Notifications(false);

  /**
   * Gives the lock away at the first poll, waits for a notification, and takes the lock again with the same guard. Test
   * the condition in a loop around it.
   *
   * Cancel-safe: a `notifyOne` that chose a dropped waiter passes to the next. A drop cannot wait for the lock, so if
   * that was given away, the guard is no longer `held`, and releasing it does nothing.
   */
  wait(guard: Guard): Future<Guard> {
    if (!(guard instanceof Hold)) {
      throw new TypeError(`Condvar.wait takes the guard that yield* mutex.lock() gives, not ${show(guard)}.`);
    }
    if (!guard.held) throw notHeld();
    return track("Condvar.wait", new Waiting(this.#notifications, guard));
  }

  /** Wakes the longest waiter. With none, it does nothing. */
  notifyOne(): void {
    this.#notifications.notifyOne();
  }

  /** Wakes every waiter. */
  notifyAll(): void {
    this.#notifications.notifyAll();
  }
}

class Waiting extends Future<Guard> {
  private readonly notified: Notified;
  private started = false;
  /** The wait for the lock, and whether that has begun. */
  private readonly relock: Acquire<Guard>;
  private relocking = false;

  constructor(
    private readonly notifications: Notifications,
    private readonly hold: Hold,
  ) {
    super();
    const { permits, count } = hold.wait as Acquire<unknown>;
    this.notified = new Notified(notifications);
    this.relock = new Acquire(permits, count, hold);
  }

  poll(ctx: Context): Poll<Guard> {
    const { hold } = this;
    // Nobody would release a lock that was taken for a guard whose owner has left.
    if (this.started ? hold.released : !hold.held) {
      this.drop();
      throw notHeld();
    }
    this.started = true;
    if (!this.relocking) {
      const heard = this.notified.poll(ctx) !== Pending;
      hold.end();
      if (!heard) return Pending;
      this.relocking = true;
    }
    const result = this.relock.poll(ctx);
    if (result !== Pending) this.relocking = false;
    return result;
  }

  override drop(): void {
    const { notified, relocking } = this;
    this.relocking = false;
    notified.drop();
    if (!relocking) return;
    this.relock.drop();
    if (notified.alone) this.notifications.passOn();
  }

  [waitsOn](): Wait {
    if (!this.relocking) return "a Condvar";
    return reworded(this.relock[waitsOn](), (text) => `${text}, after a Condvar`);
  }
}

function notHeld(): Error {
  return new Error(
    "Condvar.wait: the guard does not hold its lock, as it was released or another wait gave the lock away. " +
      "Lock again, and wait with the new guard.",
  );
}
