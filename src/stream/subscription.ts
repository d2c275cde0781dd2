import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { dispose } from "../util/dispose.js";
import { Closable } from "./closable.js";
import type { Done, Empty } from "./items.js";
import type { Stream } from "./stream.js";

/**
 * One subscriber's stream of messages. It holds something that others need back, so a drop closes it, and so does a
 * failure that ends an operator or a `for await` over it.
 */
export interface Subscription<T> extends Stream<T> {
  /** The next message, or `Done` at the end. After falling behind it throws `LaggedError` once. Cancel-safe. */
  recv(): Future<T | typeof Done>;
  /** The same without waiting. It gives `Empty` if there is no message yet. */
  tryRecv(): T | typeof Empty | typeof Done;
  /** Unsubscribes, so that it gives nothing more. */
  close(): void;
  [dispose](): void;
}

/** What the subscriptions share. */
export abstract class Subscribed<T> extends Closable<T> implements Subscription<T> {
  abstract tryRecv(): T | typeof Empty | typeof Done;

  recv(): Future<T | typeof Done> {
    return track("recv", this.next());
  }
}
