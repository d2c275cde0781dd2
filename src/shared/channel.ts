// A CellQueue whose cells hold encoded messages, and an event count for each side.
//
// Protocol. A send writes a cell that it alone holds, and takes effect when it publishes it. A receive takes effect
// when it takes a cell. A close seals the queue, in the very word that a send must swap to publish. So a send that
// races with a close is either in the queue before it or refused, and a receiver that finds the queue sealed and empty
// has seen its last state. No step waits for another thread, so one that dies in the middle of an operation holds
// nobody up.
//
// Why no wake-up is lost. A receive fails only on a queue that is empty and open, and `messages` notifies after each
// publish. A send fails only on an open queue that is full or has no free cell. `room` notifies after each take, once
// its cell is free again. The only other way for a cell to become free is that a sender finds the queue full, and
// `Room` explains how that wakes a sender which has found none. Both event counts notify after the seal, from which
// moment no attempt fails: each gives a message, `Done` or an error.

import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { Pending, type Poll } from "../future/poll.js";
import { Done, Empty } from "../stream/items.js";
import { Receiving } from "../stream/receiving.js";
import { channelClosed } from "../sync/errors.js";
import { HEADER_BYTES, LINE_BYTES } from "./memory.js";
import { checkRoom, decodeMessage, encodeMessage, messageBytesOf, type SharedChannelOptions } from "./message.js";
import { CellQueue } from "./queue/cell-queue.js";
import { type Layout, Region } from "./region.js";
import { LocalEventCount } from "./wake/local-waiters.js";
import { Room } from "./wake/room.js";
import { SharedWait } from "./wake/wait.js";

const EVENT_COUNT_BYTES = 2 * LINE_BYTES;

const LAYOUT: Layout = {
  kind: "SharedChannel",
  bodyBytes(capacity, messageBytes) {
    const bytes = EVENT_COUNT_BYTES + CellQueue.byteLength(capacity) + CellQueue.cellCount(capacity) * messageBytes;
    return checkRoom(bytes, "SharedChannel", capacity, messageBytes);
  },
};

/**
 * A bounded queue of messages that tasks on any thread may send to and receive from. Messages are copied, as by
 * `structuredClone`, and keep their order. Waiters are served in no particular order.
 *
 * It is a stream of its messages. Others may share it, so dropping it as a stream does not close it.
 */
export class SharedChannel<T> extends Receiving<T> {
  /** Send this to another thread, and open it there with `SharedChannel.from`. */
  readonly buffer: SharedArrayBuffer;
  /** The most messages that the channel holds. */
  readonly capacity: number;
  /** The most bytes that one encoded message may take. */
  readonly messageBytes: number;
  readonly #messages: LocalEventCount;
  readonly #room: Room;
  readonly #queue: CellQueue;
  readonly #cells: Uint8Array;

  /** Opens the channel whose `.buffer` this is. `T` is taken on trust. */
  static from<T = unknown>(buffer: SharedArrayBuffer): SharedChannel<T> {
    return new SharedChannel<T>(Region.open(LAYOUT, buffer));
  }

  /** An empty channel with room for exactly `capacity` messages. */
  constructor(capacity: number, options?: SharedChannelOptions);
  /** @internal */
  constructor(region: Region);
  constructor(source: number | Region, options: SharedChannelOptions = {}) {
    super();
    const region =
      source instanceof Region ? source : Region.create(LAYOUT, source, messageBytesOf(options, "SharedChannel"));
    const { buffer, capacity } = region;
    this.buffer = buffer;
    this.capacity = capacity;
    this.messageBytes = region.cellBytes;
    this.#messages = new LocalEventCount(region, 0);
    this.#room = new Room(region, 1);
    this.#queue = new CellQueue(buffer, HEADER_BYTES + EVENT_COUNT_BYTES, capacity);
    this.#cells = new Uint8Array(buffer, HEADER_BYTES + EVENT_COUNT_BYTES + CellQueue.byteLength(capacity));
    if (region !== source) this.#queue.initialize();
  }

  /** Whether any thread has closed it. It may still hold messages. */
  get closed(): boolean {
    return this.#queue.isSealed();
  }

  /** How many messages the channel holds. An estimate while other threads are using it. */
  get size(): number {
    return this.#queue.size;
  }

  /**
   * Copies `value` at the call, waits for room, then sends. Throws `ChannelClosedError` if the channel is closed first.
   * Cancel-safe: a drop sends nothing.
   */
  send(value: T): Future<void> {
    return track("send", this.#send(value, "SharedChannel.send"));
  }

  /** Like `send`, but blocks the thread. */
  sendSync(value: T): void {
    this.#send(value, "SharedChannel.sendSync").block("SharedChannel.sendSync");
  }

  /** Sends if there is room now, and says whether it did. Throws `ChannelClosedError` if the channel is closed. */
  trySend(value: T): boolean {
    return this.#tryPut(encodeMessage(value, this.messageBytes, "SharedChannel.trySend"));
  }

  /** The next message, or `Done` once the channel is closed and empty. Cancel-safe. */
  recv(): Future<T | typeof Done> {
    return track("recv", this.#recv());
  }

  /** Like `recv`, but blocks the thread. */
  recvSync(): T | typeof Done {
    return this.#recv().block("SharedChannel.recvSync");
  }

  /** The next message if one is there now, or else `Empty` or `Done`. */
  tryRecv(): T | typeof Empty | typeof Done {
    const cell = this.#queue.take();
    if (cell < 0) return this.#queue.isDrained() ? Done : Empty;
    try {
      return decodeMessage(this.#cells, cell * this.messageBytes) as T;
    } finally {
      this.#queue.release(cell);
      this.#room.notify();
    }
  }

  /** Refuses further sends, on every thread. What the channel holds can still be received. */
  close(): void {
    this.#queue.seal();
    this.#messages.notify();
    this.#room.notify();
  }

  /** Waits until any thread has closed it. Cancel-safe. */
  whenClosed(): Future<void> {
    const attempt = () => (this.closed ? undefined : Pending);
    return track("whenClosed", new SharedWait<void>(this.#room, "the close of a SharedChannel", attempt));
  }

  /** The same as `recv`, under the name that a stream has for it. */
  next(): Future<T | typeof Done> {
    return this.#recv();
  }

  #send(value: T, who: string): SharedWait<void> {
    const message = encodeMessage(value, this.messageBytes, who);
    return new SharedWait<void>(this.#room, "room in a SharedChannel", () =>
      this.#tryPut(message) ? undefined : Pending,
    );
  }

  #recv(): SharedWait<T | typeof Done> {
    return new SharedWait(this.#messages, "a message on a SharedChannel", (): Poll<T | typeof Done> => {
      const message = this.tryRecv();
      return message === Empty ? Pending : (message as T | typeof Done);
    });
  }

  #tryPut(message: Uint8Array): boolean {
    const cell = this.#room.acquire(this.#queue);
    if (cell >= 0) {
      this.#cells.set(message, cell * this.messageBytes);
      if (this.#queue.publish(cell)) {
        this.#messages.notify();
        return true;
      }
      this.#queue.release(cell);
      this.#room.cellReturned();
    }
    if (this.closed) throw channelClosed();
    return false;
  }
}
