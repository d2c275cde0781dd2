import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { Notifications, Notified } from "./notifications.js";

/** Wakes tasks, and carries no data. */
export class Notify {
  readonly #notifications = new Notifications(true);

  /**
   * Waits for a notification. It hears every `notifyAll` from this call on, even before its first poll. Cancel-safe: a
   * `notifyOne` that chose a dropped waiter passes to the next, or is stored.
   */
  notified(): Future<void> {
    return track("notified", new Notified(this.#notifications));
  }

  /** Wakes the longest waiter. With none, it stores a notification for the next, unless one is stored already. */
  notifyOne(): void {
    this.#notifications.notifyOne();
  }

  /** Completes every `notified()` that exists now, and stores nothing. */
  notifyAll(): void {
    this.#notifications.notifyAll();
  }
}
