import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { Pending } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import { checkItem, Done } from "../stream/items.js";
import { Receiving } from "../stream/receiving.js";
import type { Stream } from "../stream/stream.js";
import { WaitList } from "../util/wait-list.js";
import { ChannelClosedError } from "./errors.js";

/** The sending end of a watch. */
export interface WatchSender<T> {
  /** The latest value. */
  readonly value: T;
  /** Replaces the value, which counts as a change even if it is equal. Throws `ChannelClosedError` if closed. */
  send(value: T): void;
  /** A new receiver, which has seen the present value. */
  subscribe(): WatchReceiver<T>;
  /** Refuses further sends. A receiver still gets a change that it has not seen. */
  close(): void;
  readonly closed: boolean;
}

/** One subscription to a watch. As a stream it gives the changes, and ends when the watch is closed. */
export interface WatchReceiver<T> extends Stream<T> {
  /** The latest value. Reading it does not mark it as seen. */
  readonly value: T;
  /**
   * Waits for a change that this receiver had not seen at the call, marks it as seen and gives the latest value. Throws
   * `ChannelClosedError` if none can come. Cancel-safe: a drop marks nothing.
   */
  changed(): Future<T>;
}

class SendingEnd<T> implements WatchSender<T> {
  readonly waiters = new WaitList();
  version = 0;
  closed = false;

  constructor(public value: T) {}

  send(value: T): void {
    checkItem(value);
    if (this.closed) throw new ChannelClosedError();
    this.value = value;
    this.version++;
    this.waiters.grantAll();
  }

  subscribe(): WatchReceiver<T> {
    return new ReceivingEnd(this, this.version);
  }

  close(): void {
    this.closed = true;
    this.waiters.grantAll();
  }
}

class ReceivingEnd<T> extends Receiving<T> implements WatchReceiver<T> {
  constructor(
    private readonly channel: SendingEnd<T>,
    private seen: number,
  ) {
    super();
  }

  get value(): T {
    return this.channel.value;
  }

  changed(): Future<T> {
    return this.next().map((value) => {
      if (value === Done) throw new ChannelClosedError("The watch is closed, so its value will not change again.");
      return value;
    });
  }

  next(): Future<T | typeof Done> {
    // Read now, so that a task which shares this receiver cannot take the change away from this wait.
    const { channel, seen } = this;
    return track(
      "next",
      new WaitFor<T | typeof Done>("a change of a watch", channel.waiters, () => {
        if (channel.version === seen) return channel.closed ? Done : Pending;
        this.seen = channel.version;
        return channel.value;
      }),
    );
  }
}

/** A channel that keeps only its latest value, such as a setting. Sending never waits. */
export function watch<T>(initial: T): [WatchSender<T>, WatchReceiver<T>] {
  const sender = new SendingEnd(checkItem(initial));
  return [sender, sender.subscribe()];
}
