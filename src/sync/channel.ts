// A bounded channel. Messages stay in the buffer until a receive returns one, and a send adds its message only as it
// completes. What a waiter is granted is a permit, for a message or for room. A dropped waiter just gives its permit to
// the next, so a cancellation loses nothing and sends nothing.

import { track } from "../future/debug-hooks.js";
import { type Wait, waitsOn } from "../future/describe.js";
import type { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { checkItem, Done, Empty } from "../stream/items.js";
import { Stream } from "../stream/stream.js";
import { checkLimit } from "../util/checks.js";
import { Deque } from "../util/deque.js";
import { dispose } from "../util/dispose.js";
import { WaitList } from "../util/wait-list.js";
import { channelClosed } from "./errors.js";
import { Acquire, Permits } from "./permits.js";
import { whenClosed } from "./when-closed.js";

/** The sending end of a channel. Any number of tasks may share it. */
export interface Sender<T> {
  /**
   * Waits for room, then sends. Throws `ChannelClosedError` if it is closed first. Cancel-safe: a drop sends nothing.
   */
  send(value: T): Future<void>;
  /** Sends if there is room now, and says whether it did. Throws `ChannelClosedError` if the channel is closed. */
  trySend(value: T): boolean;
  /** Waits for room and holds it, so that the message need not exist before it can be sent. Cancel-safe. */
  reserve(): Future<SendPermit<T>>;
  /** Refuses further sends. Receivers still get what the channel holds. */
  close(): void;
  readonly closed: boolean;
  /** Waits until either end has closed it. Cancel-safe. */
  whenClosed(): Future<void>;
}

/** Room for one message. */
export interface SendPermit<T> extends Disposable {
  /** Uses the room. Throws `ChannelClosedError` if the channel has been closed since. */
  send(value: T): void;
  /** Gives the room back. After `send` or another `release`, it does nothing. */
  release(): void;
}

/** The receiving end of a channel. Any number of tasks may share it, so dropping it as a stream does not close it. */
export interface Receiver<T> extends Stream<T> {
  /** The next message, or `Done` once the channel is closed and empty. Cancel-safe. */
  recv(): Future<T | typeof Done>;
  /** The next message if one is there now, or else `Empty` or `Done`. */
  tryRecv(): T | typeof Empty | typeof Done;
  /** Waits for a message, and gives all that are there, up to `limit`. Cancel-safe. */
  recvMany(limit: number): Future<T[] | typeof Done>;
  /** Refuses further sends. What the channel holds can still be received. */
  close(): void;
  readonly closed: boolean;
  /** How many messages the channel holds. */
  readonly size: number;
}

const ROOM = "room in a channel";
/** More room than memory can fill, and still a small integer. */
const UNBOUNDED = 2 ** 30 - 1;

/** In place of a message: the wait is that of `reserve`. */
const RESERVE = {};

/** A permit for each free place. */
class Room<T> extends Permits {
  constructor(
    private readonly channel: Channel<T>,
    capacity: number,
  ) {
    super(Math.min(capacity, UNBOUNDED));
  }

  poll(wait: Acquire<unknown>, ctx: Context): Poll<unknown> {
    const { channel } = this;
    if (channel.closed) throw channelClosed(undefined, ROOM, wait);
    if (!wait.take(ctx)) return Pending;
    return wait.value === RESERVE ? new Permit(channel) : channel.put(wait.value as T);
  }

  describe(): string {
    return ROOM;
  }
}

/** A permit for each message. */
class Channel<T> extends Permits {
  readonly buffer = new Deque<T>();
  readonly room: Room<T>;
  readonly closeWaiters = new WaitList();
  closed = false;

  constructor(capacity: number) {
    super(0);
    this.room = new Room(this, capacity);
  }

  /** Nothing is left, and nothing can come back from a dropped receiver. */
  get drained(): boolean {
    return this.closed && this.buffer.size === 0;
  }

  poll(wait: Acquire<unknown>, ctx: Context): Poll<T | typeof Done> {
    if (this.drained) return Done;
    return wait.take(ctx) ? this.shift() : Pending;
  }

  /** Uses a permit of `room`. */
  put(value: T): void {
    this.buffer.push(value);
    this.give(1);
  }

  /** Uses a permit for a message. */
  shift(): T {
    const value = this.buffer.shift();
    this.room.give(1);
    if (this.drained) this.dismiss();
    return value;
  }

  checkOpen(): void {
    if (this.closed) throw channelClosed();
  }

  close(): void {
    this.closed = true;
    this.room.dismiss();
    this.closeWaiters.grantAll();
    if (this.drained) this.dismiss();
  }

  describe(): string {
    return "a message on a channel";
  }
}

class Permit<T> implements SendPermit<T> {
  constructor(private channel: Channel<T> | undefined) {}

  send(value: T): void {
    const { channel } = this;
    if (channel === undefined)
      throw new Error("This permit has been used or released. Call reserve() for each message.");
    channel.checkOpen();
    checkItem(value);
    this.channel = undefined;
    channel.put(value);
  }

  release(): void {
    this.channel?.room.give(1);
    this.channel = undefined;
  }

  [dispose](): void {
    this.release();
  }
}

class SendingEnd<T> implements Sender<T> {
  constructor(private readonly channel: Channel<T>) {}

  get closed(): boolean {
    return this.channel.closed;
  }

  send(value: T): Future<void> {
    return track("send", new Acquire(this.channel.room, 1, checkItem(value)));
  }

  trySend(value: T): boolean {
    checkItem(value);
    this.channel.checkOpen();
    if (!this.channel.room.tryTake(1)) return false;
    this.channel.put(value);
    return true;
  }

  reserve(): Future<SendPermit<T>> {
    return track("reserve", new Acquire(this.channel.room, 1, RESERVE));
  }

  whenClosed(): Future<void> {
    return whenClosed(this.channel, this.channel.closeWaiters);
  }

  close(): void {
    this.channel.close();
  }
}

class ReceivingEnd<T> extends Stream<T> implements Receiver<T> {
  private readonly place: Acquire<T | typeof Done>;

  constructor(private readonly channel: Channel<T>) {
    super();
    this.place = new Acquire(channel, 1);
  }

  get closed(): boolean {
    return this.channel.closed;
  }

  get size(): number {
    return this.channel.buffer.size;
  }

  recv(): Future<T | typeof Done> {
    return track("recv", new Acquire(this.channel, 1));
  }

  tryRecv(): T | typeof Empty | typeof Done {
    if (this.channel.tryTake(1)) return this.channel.shift();
    return this.channel.drained ? Done : Empty;
  }

  recvMany(limit: number): Future<T[] | typeof Done> {
    checkLimit(limit, "recvMany: limit", 1);
    return this.recv().map((first) => {
      if (first === Done) return Done;
      const batch = [first as T];
      while (batch.length < limit && this.channel.tryTake(1)) batch.push(this.channel.shift());
      return batch;
    });
  }

  close(): void {
    this.channel.close();
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    return this.place.poll(ctx);
  }

  override cancelNext(): void {
    this.place.drop();
  }

  override next(): Future<T | typeof Done> {
    return this.recv();
  }

  /** Each consumer has its own place in the queue. */
  override cursor(): Stream<T> {
    return new ReceivingEnd(this.channel);
  }

  [waitsOn](): Wait {
    return this.place[waitsOn]();
  }
}

/** A queue between tasks of one thread, with room for `capacity` messages, from 1 to `Infinity`. */
export function channel<T>(capacity: number): [Sender<T>, Receiver<T>] {
  const shared = new Channel<T>(checkLimit(capacity, "channel: capacity", 1));
  return [new SendingEnd(shared), new ReceivingEnd(shared)];
}
