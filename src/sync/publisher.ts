import type { Future } from "../future/future.js";
import { checkItem } from "../stream/items.js";
import { WaitList } from "../util/wait-list.js";
import { channelClosed } from "./errors.js";
import { whenClosed } from "./when-closed.js";

/** The sending end of a watch or a broadcast. It closes when its last subscriber leaves. */
export abstract class Publisher<T> {
  readonly waiters = new WaitList();
  /** How many values it has sent. */
  sent = 0;
  closed = false;
  subscribers = 0;

  /** Keeps a value for the subscribers. */
  protected abstract store(value: T): void;

  send(value: T): void {
    checkItem(value);
    if (this.closed) throw channelClosed();
    this.store(value);
    this.sent++;
    this.waiters.grantAll();
  }

  unsubscribe(): void {
    if (--this.subscribers === 0) this.close();
    else this.waiters.grantAll();
  }

  whenClosed(): Future<void> {
    return whenClosed(this, this.waiters);
  }

  close(): void {
    this.closed = true;
    this.waiters.grantAll();
  }
}
