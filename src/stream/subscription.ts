import type { Future } from "../future/future.js";
import { dispose } from "../util/dispose.js";
import type { Done, Empty } from "./items.js";
import { Receiving, Repeated } from "./receiving.js";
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
export abstract class Subscribed<T> extends Receiving<T> implements Subscription<T> {
  abstract recv(): Future<T | typeof Done>;
  abstract tryRecv(): T | typeof Empty | typeof Done;
  abstract close(): void;

  override drop(): void {
    super.drop();
    this.close();
  }

  [dispose](): void {
    this.close();
  }

  /** @internal An operator does not drop a source that has failed. */
  override cursor(): Stream<T> {
    const closeAndThrow = (error: unknown): never => {
      this.close();
      throw error;
    };
    return new Repeated(
      () => this.next().orElse(closeAndThrow),
      () => this.close(),
    );
  }
}
