// A BroadcastRing of encoded messages, and an event count for each side.
//
// Why no wake-up is lost. A receive fails only at the tail of an open ring, and `messages` notifies after each send. A
// send fails in two cases. One is that a cursor is a whole ring behind, and `room` notifies whenever a cursor moves or a
// seat is given up. The other is that senders hold all the spare cells. Each of those frees one cell, whether it sends
// or not, and then has `room` notify, as `Room` explains. Both event counts notify after a close, and `messages` when a
// subscriber is closed, perhaps by another thread.

import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { Pending, type Poll } from "../future/poll.js";
import { Done, Empty } from "../stream/items.js";
import { Subscribed, type Subscription } from "../stream/subscription.js";
import { channelClosed, LaggedError } from "../sync/errors.js";
import { checkCount } from "../util/checks.js";
import { HEADER_BYTES, LINE_BYTES } from "./memory.js";
import { checkRoom, decodeMessage, encodeMessage, messageBytesOf, type SharedChannelOptions } from "./message.js";
import { BroadcastRing, SEATS, Unread } from "./queue/broadcast-ring.js";
import { SPARE_CELLS } from "./queue/cell-queue.js";
import { type Layout, Region } from "./region.js";
import { LocalEventCount } from "./wake/local-waiters.js";
import { Room } from "./wake/room.js";
import { SharedWait } from "./wake/wait.js";

const KIND = "SharedBroadcast";
const EVENT_COUNT_BYTES = 2 * LINE_BYTES;

const LAYOUT: Layout = {
  kind: KIND,
  bodyBytes: (capacity, messageBytes) =>
    checkRoom(EVENT_COUNT_BYTES + BroadcastRing.byteLength(capacity, messageBytes), KIND, capacity, messageBytes),
};

/** A subscription to a `SharedBroadcast`. Until it is closed, `send` waits for it. */
export interface SharedSubscription<T> extends Subscription<T> {
  /** With this, `broadcast.subscription(id)` opens the same subscription on any thread. */
  readonly id: number;
  /** Like `recv`, but blocks the thread. */
  recvSync(): T | typeof Done;
}

/** Gives every message to every subscriber, on any thread, in one order. Messages are copied, as by `structuredClone`. */
export class SharedBroadcast<T> {
  /** Send this to another thread, and open it there with `SharedBroadcast.from`. */
  readonly buffer: SharedArrayBuffer;
  /** How many messages a subscriber may be behind. */
  readonly capacity: number;
  /** The most bytes that one encoded message may take. */
  readonly messageBytes: number;
  /** @internal */
  readonly ring: BroadcastRing;
  readonly #messages: LocalEventCount;
  readonly #room: Room;

  /** Opens the broadcast whose `.buffer` this is. `T` is taken on trust. */
  static from<T = unknown>(buffer: SharedArrayBuffer): SharedBroadcast<T> {
    return new SharedBroadcast<T>(Region.open(LAYOUT, buffer));
  }

  /** A broadcast with no subscribers, which keeps the latest `capacity` messages. */
  constructor(capacity: number, options?: SharedChannelOptions);
  /** @internal */
  constructor(region: Region);
  constructor(source: number | Region, options: SharedChannelOptions = {}) {
    const region = source instanceof Region ? source : Region.create(LAYOUT, source, messageBytesOf(options, KIND));
    this.buffer = region.buffer;
    this.capacity = region.capacity;
    this.messageBytes = region.cellBytes;
    this.#messages = new LocalEventCount(region, 0);
    this.#room = new Room(region, 1);
    this.ring = new BroadcastRing(this.buffer, HEADER_BYTES + EVENT_COUNT_BYTES, this.capacity, this.messageBytes);
    if (region !== source) this.ring.initialize();
  }

  /** Whether any thread has closed it. */
  get closed(): boolean {
    return this.ring.closed;
  }

  /** Subscribes to the messages that are sent from now on. There can be 64 subscriptions at one time. */
  subscribe(): SharedSubscription<T> {
    const id = this.ring.subscribe();
    if (id < 0) {
      throw new RangeError(
        `SharedBroadcast.subscribe: it has ${SEATS} subscriptions already. Close those that are not in use, or ` +
          "subscribe once on each thread and pass the messages on with broadcast().",
      );
    }
    this.#room.notify();
    return this.subscription(id);
  }

  /** Opens the subscription with this `id`, which any thread may have made. */
  subscription(id: number): SharedSubscription<T> {
    if (Math.floor(checkCount(id, "SharedBroadcast.subscription: id", 0) / SEATS) % 2 === 0)
      throw new RangeError(`SharedBroadcast.subscription: ${id} is not the id of a subscription.`);
    return new Subscriber(this.ring, this.#messages, this.#room, id);
  }

  /**
   * Copies `value` at the call, waits until the slowest subscriber has room, then sends. Throws `ChannelClosedError` if
   * it is closed first. Cancel-safe: a drop sends nothing.
   */
  send(value: T): Future<void> {
    return track("send", this.#send(value, "SharedBroadcast.send"));
  }

  /** Like `send`, but blocks the thread. */
  sendSync(value: T): void {
    this.#send(value, "SharedBroadcast.sendSync").block("SharedBroadcast.sendSync");
  }

  /** Sends if every subscriber has room now, and says whether it did. */
  trySend(value: T): boolean {
    return this.#tryPut(encodeMessage(value, this.messageBytes, "SharedBroadcast.trySend"), false);
  }

  /** Sends at once. A subscriber without room loses its oldest message, and learns that from a `LaggedError`. */
  forceSend(value: T): void {
    if (this.#tryPut(encodeMessage(value, this.messageBytes, "SharedBroadcast.forceSend"), true)) return;
    throw new RangeError(`SharedBroadcast.forceSend: ${SPARE_CELLS} threads are in a send, or have died in one.`);
  }

  /** Refuses further sends, on every thread. Subscribers still get what has been sent, and then `Done`. */
  close(): void {
    this.ring.close();
    this.#messages.notify();
    this.#room.notify();
  }

  /** Waits until any thread has closed it. Cancel-safe. */
  whenClosed(): Future<void> {
    const attempt = () => (this.closed ? undefined : Pending);
    return track("whenClosed", new SharedWait<void>(this.#room, "the close of a SharedBroadcast", attempt));
  }

  #send(value: T, who: string): SharedWait<void> {
    const message = encodeMessage(value, this.messageBytes, who);
    return new SharedWait<void>(this.#room, "the slowest subscriber of a SharedBroadcast", () =>
      this.#tryPut(message, false) ? undefined : Pending,
    );
  }

  #tryPut(message: Uint8Array, overrun: boolean): boolean {
    const cell = this.#room.acquire(this.ring);
    if (cell >= 0) {
      const sent = this.ring.write(cell, message, overrun);
      if (sent) this.#messages.notify();
      this.#room.cellReturned();
      if (sent) return true;
    }
    if (this.closed) throw channelClosed();
    return false;
  }
}

class Subscriber<T> extends Subscribed<T> implements SharedSubscription<T> {
  constructor(
    private readonly ring: BroadcastRing,
    private readonly messages: LocalEventCount,
    private readonly room: LocalEventCount,
    readonly id: number,
  ) {
    super();
  }

  recvSync(): T | typeof Done {
    return this.next().block("SharedSubscription.recvSync");
  }

  tryRecv(): T | typeof Empty | typeof Done {
    const found = this.ring.read(this.id);
    if (found === Unread.Empty) return Empty;
    if (found === Unread.Ended) return Done;
    try {
      if (typeof found === "number") throw new LaggedError(found);
      return decodeMessage(found, 0) as T;
    } finally {
      this.room.notify();
    }
  }

  close(): void {
    this.ring.unsubscribe(this.id);
    this.room.notify();
    this.messages.notify();
  }

  next(): SharedWait<T | typeof Done> {
    return new SharedWait(this.messages, "a message of a SharedBroadcast", (): Poll<T | typeof Done> => {
      const message = this.tryRecv();
      return message === Empty ? Pending : (message as T | typeof Done);
    });
  }
}
