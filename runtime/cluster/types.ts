// Public types. They stand apart, so that a user's compiler need not read those of the NATS client.

import type { Subscription } from "../../src/stream/subscription.js";
import type { Cloned, Sendable } from "../pool/types.js";

/** Where the server is, and how to reach it. */
export interface ConnectionOptions {
  /** Such as `"nats://localhost:4222"`, which is the default. Give several for a cluster of servers. */
  servers?: string | readonly string[];
  /** Further options for the client's `connect`, such as `user`, `pass`, `token`, `authenticator` and `tls`. */
  nats?: object;
  /** Gets each error that nobody else can, such as an unjoined failure or a refused message. Default: `console.error`. */
  onError?: (error: unknown) => void;
}

/** Messages of type `T` between processes, at most once. `T` is taken on trust. */
export interface Topic<T> {
  /** Copies `value`, and sends it to those who are subscribed now. It never waits. */
  publish(value: Sendable<T>): void;
  /**
   * Subscribes to what is published from now on. At most `capacity` messages wait to be read, by default 1,024. Beyond
   * that the oldest are discarded, and the reader gets a `LaggedError`.
   */
  subscribe(options?: { capacity?: number }): Subscription<Cloned<T>>;
}
