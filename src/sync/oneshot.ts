import { track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll, type Pollable } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import { checkItem, Empty } from "../stream/items.js";
import { WaitList } from "../util/wait-list.js";
import { channelClosed } from "./errors.js";
import { whenClosed } from "./when-closed.js";

/** The sending end of a oneshot. */
export interface OneshotSender<T> {
  /** Sends the value and closes the oneshot. Throws `ChannelClosedError` if it is closed already. */
  send(value: T): void;
  /** Says that no value will come. After `send`, it does nothing. */
  close(): void;
  readonly closed: boolean;
  /** Waits until either end has closed it, as a send does too. Cancel-safe. */
  whenClosed(): Future<void>;
}

/** The receiving end of a oneshot. As a future it is `recv()`, and can be awaited again after a drop. */
export interface OneshotReceiver<T> extends Future<T> {
  /** Takes the value. Throws `ChannelClosedError` if it is closed without one, or that was taken. Cancel-safe. */
  recv(): Future<T>;
  /** Like `recv`, but gives `Empty` instead of waiting. */
  tryRecv(): T | typeof Empty;
  /** Refuses the send. A value that was sent already can still be received. */
  close(): void;
  readonly closed: boolean;
}

const WHAT = "the value of a oneshot";

class SendingEnd<T> implements OneshotSender<T> {
  readonly waiters = new WaitList();
  closed = false;
  private sent = false;
  private value: T | typeof Empty = Empty;

  send(value: T): void {
    checkItem(value);
    if (this.sent) throw channelClosed("A oneshot sends only one value. For more, use a channel.");
    if (this.closed) throw channelClosed();
    this.sent = true;
    this.value = value;
    this.close();
  }

  close(): void {
    this.closed = true;
    this.waiters.grantAll();
  }

  whenClosed(): Future<void> {
    return whenClosed(this, this.waiters);
  }

  take(): T | typeof Empty {
    const { value } = this;
    this.value = Empty;
    if (value !== Empty || !this.closed) return value;
    throw channelClosed(
      this.sent
        ? "The oneshot's value has been received already. To give one result to many, use a completer."
        : "The oneshot was closed without a value.",
      WHAT,
    );
  }
}

class ReceivingEnd<T> extends Future<T> implements OneshotReceiver<T> {
  /** The wait of whoever polls the receiver itself. */
  private place: Future<T> | undefined = undefined;

  constructor(private readonly sender: SendingEnd<T>) {
    super();
  }

  get closed(): boolean {
    return this.sender.closed;
  }

  recv(): Future<T> {
    return track(
      "recv",
      new WaitFor<T>(WHAT, this.sender.waiters, () => {
        const value = this.sender.take();
        return value === Empty ? Pending : value;
      }),
    );
  }

  tryRecv(): T | typeof Empty {
    return this.sender.take();
  }

  close(): void {
    this.sender.close();
  }

  poll(ctx: Context): Poll<T> {
    this.place ??= this.recv();
    return this.place.poll(ctx);
  }

  override drop(): void {
    this.place?.drop();
    this.place = undefined;
  }

  /** Each owner gets a wait of its own, so the receiver outlives a lost race. */
  override $handOver(): Pollable<T> {
    return this.recv().$handOver();
  }

  [waitsOn](): string {
    return WHAT;
  }
}

/** A channel for one value, such as a reply. Sending never waits. */
export function oneshot<T = void>(): [OneshotSender<T>, OneshotReceiver<T>] {
  const sender = new SendingEnd<T>();
  return [sender, new ReceivingEnd(sender)];
}
