// A bounded channel. Messages stay in the buffer until a receive returns one, and a send adds its message only as it
// completes. What a waiter is granted is a claim, on a message or on room. A dropped waiter just gives its claim to
// the next, so a cancellation loses nothing and sends nothing.

import { track } from "../future/debug-hooks.js";
import { noteQueue, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { checkItem, Done, Empty } from "../stream/items.js";
import { Stream } from "../stream/stream.js";
import { checkLimit } from "../util/checks.js";
import { Deque } from "../util/deque.js";
import { dispose } from "../util/dispose.js";
import { RecyclingWaitList, type Waiter, WaitList } from "../util/wait-list.js";
import { channelClosed } from "./errors.js";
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

/** One side's waiters, and what there is for them: messages for receivers, or room for senders. */
class Side extends RecyclingWaitList {
  constructor(
    /** How much nobody has a claim on. While there are waiters, that is none. */
    public unclaimed: number,
  ) {
    super();
  }

  /** Adds one unit, or takes back a claim. */
  supply(): void {
    if (this.first === undefined) this.unclaimed++;
    else this.grantFirst();
  }

  tryClaim(): boolean {
    if (this.unclaimed === 0) return false;
    this.unclaimed--;
    return true;
  }

  /** Wakes the waiters without a claim. */
  dismiss(): void {
    for (let waiter = this.shift(); waiter !== undefined; waiter = this.shift()) waiter.waker.wake();
  }
}

const ROOM = "room in a channel";
/** More room than memory can fill, and still a small integer. */
const UNBOUNDED = 2 ** 30 - 1;

class Channel<T> {
  readonly buffer = new Deque<T>();
  readonly messages = new Side(0);
  readonly room: Side;
  readonly closeWaiters = new WaitList();
  closed = false;

  constructor(capacity: number) {
    this.room = new Side(Math.min(capacity, UNBOUNDED));
  }

  /** Nothing is left, and nothing can come back from a dropped receiver. */
  get drained(): boolean {
    return this.closed && this.buffer.size === 0;
  }

  /** Uses a claim on room. */
  put(value: T): void {
    this.buffer.push(value);
    this.messages.supply();
  }

  /** Uses a claim on a message. */
  take(): T {
    const value = this.buffer.shift();
    this.room.supply();
    if (this.drained) this.messages.dismiss();
    return value;
  }

  /** `send` is the future that asks, if one does. */
  checkOpen(send?: object): void {
    if (this.closed) throw channelClosed(undefined, send && ROOM, send);
  }

  close(): void {
    this.closed = true;
    this.room.dismiss();
    this.closeWaiters.grantAll();
    if (this.drained) this.messages.dismiss();
  }
}

/** A future that queues for a claim on one side of a channel. */
abstract class Claiming<T, R> extends Future<R> {
  private waiter: Waiter | undefined = undefined;

  constructor(protected readonly channel: Channel<T>) {
    super();
  }

  /** Says whether it has its claim. If not, it is in the queue. */
  protected claim(side: Side, ctx: Context): boolean {
    return (this.waiter === undefined && side.tryClaim()) || this.queue(side, ctx);
  }

  private queue(side: Side, ctx: Context): boolean {
    const { waiter } = this;
    if (waiter === undefined) this.waiter = side.add(ctx.waker, undefined);
    else if (waiter.granted) {
      this.waiter = undefined;
      side.recycle(waiter);
      return true;
    } else waiter.waker = ctx.waker;
    return false;
  }

  protected describe(side: Side, text: string): string {
    if (this.waiter !== undefined) noteQueue(side, this.waiter.granted);
    return text;
  }

  protected leave(side: Side): void {
    const { waiter } = this;
    this.waiter = undefined;
    if (waiter?.granted) side.supply();
    else if (waiter !== undefined) side.remove(waiter);
  }
}

abstract class Sending<T, R> extends Claiming<T, R> {
  override drop(): void {
    this.leave(this.channel.room);
  }

  [waitsOn](): string {
    return this.describe(this.channel.room, ROOM);
  }
}

class Send<T> extends Sending<T, void> {
  constructor(
    channel: Channel<T>,
    private readonly value: T,
  ) {
    super(channel);
  }

  poll(ctx: Context): Poll<void> {
    const { channel } = this;
    channel.checkOpen(this);
    return this.claim(channel.room, ctx) ? channel.put(this.value) : Pending;
  }
}

class Reserve<T> extends Sending<T, SendPermit<T>> {
  poll(ctx: Context): Poll<SendPermit<T>> {
    this.channel.checkOpen(this);
    return this.claim(this.channel.room, ctx) ? new Permit(this.channel) : Pending;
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
    this.channel?.room.supply();
    this.channel = undefined;
  }

  [dispose](): void {
    this.release();
  }
}

/** One receive. It can be polled again after it has finished, and so serves as a stream's place in the queue too. */
class Recv<T> extends Claiming<T, T | typeof Done> {
  poll(ctx: Context): Poll<T | typeof Done> {
    const { channel } = this;
    if (channel.drained) return Done;
    return this.claim(channel.messages, ctx) ? channel.take() : Pending;
  }

  override drop(): void {
    this.leave(this.channel.messages);
  }

  [waitsOn](): string {
    return this.describe(this.channel.messages, "a message on a channel");
  }
}

class SendingEnd<T> implements Sender<T> {
  constructor(private readonly channel: Channel<T>) {}

  get closed(): boolean {
    return this.channel.closed;
  }

  send(value: T): Future<void> {
    return track("send", new Send(this.channel, checkItem(value)));
  }

  trySend(value: T): boolean {
    checkItem(value);
    this.channel.checkOpen();
    if (!this.channel.room.tryClaim()) return false;
    this.channel.put(value);
    return true;
  }

  reserve(): Future<SendPermit<T>> {
    return track("reserve", new Reserve(this.channel));
  }

  whenClosed(): Future<void> {
    return whenClosed(this.channel, this.channel.closeWaiters);
  }

  close(): void {
    this.channel.close();
  }
}

class ReceivingEnd<T> extends Stream<T> implements Receiver<T> {
  private readonly place: Recv<T>;

  constructor(private readonly channel: Channel<T>) {
    super();
    this.place = new Recv(channel);
  }

  get closed(): boolean {
    return this.channel.closed;
  }

  get size(): number {
    return this.channel.buffer.size;
  }

  recv(): Future<T | typeof Done> {
    return track("recv", new Recv(this.channel));
  }

  tryRecv(): T | typeof Empty | typeof Done {
    if (this.channel.messages.tryClaim()) return this.channel.take();
    return this.channel.drained ? Done : Empty;
  }

  recvMany(limit: number): Future<T[] | typeof Done> {
    checkLimit(limit, "recvMany: limit", 1);
    return this.recv().map((first) => {
      if (first === Done) return Done;
      const batch = [first as T];
      while (batch.length < limit && this.channel.messages.tryClaim()) batch.push(this.channel.take());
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

  [waitsOn](): string {
    return this.place[waitsOn]();
  }
}

/** A queue between tasks of one thread, with room for `capacity` messages, from 1 to `Infinity`. */
export function channel<T>(capacity: number): [Sender<T>, Receiver<T>] {
  const shared = new Channel<T>(checkLimit(capacity, "channel: capacity", 1));
  return [new SendingEnd(shared), new ReceivingEnd(shared)];
}
