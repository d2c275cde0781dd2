import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { checkVerdict } from "../future/own.js";
import { Pending, type Poll } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import { checkItem, Done } from "../stream/items.js";
import { Receiving } from "../stream/receiving.js";
import type { Stream } from "../stream/stream.js";
import { checkFunction } from "../util/checks.js";
import { channelClosed } from "./errors.js";
import { Publisher } from "./publisher.js";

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
  /** Waits until it has been closed, by this end or by all of its receivers. Cancel-safe. */
  whenClosed(): Future<void>;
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
  /** Whether there is a change that this receiver has not seen. */
  readonly hasChanged: boolean;
  /**
   * Waits until the latest value, which may be the present one, satisfies `predicate`, marks it as seen and gives it.
   * Throws `ChannelClosedError` if none can come. Cancel-safe: a drop marks nothing.
   */
  waitFor(predicate: (value: T) => boolean): Future<T>;
  /** Ends this subscription, so that it gives nothing more. When the last one ends, the channel closes. */
  close(): void;
}

const WHAT = "a change of a watch";
const NO_CHANGE = "The watch is closed, so its value will not change again.";

class SendingEnd<T> extends Publisher<T> implements WatchSender<T> {
  constructor(public value: T) {
    super();
  }

  protected store(value: T): void {
    this.value = value;
  }

  subscribe(): WatchReceiver<T> {
    this.subscribers++;
    return new ReceivingEnd(this, this.sent);
  }
}

class ReceivingEnd<T> extends Receiving<T> implements WatchReceiver<T> {
  private left = false;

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
      if (value === Done) throw channelClosed(NO_CHANGE, WHAT);
      return value;
    });
  }

  get hasChanged(): boolean {
    return !this.left && this.channel.sent !== this.seen;
  }

  waitFor(predicate: (value: T) => boolean): Future<T> {
    checkFunction(predicate, "waitFor: predicate");
    const { channel } = this;
    let rejected = -1;
    const attempt = (): Poll<T> => {
      const { sent: version, value } = channel;
      if (!this.left && version !== rejected && checkVerdict(predicate(value), "waitFor: predicate")) {
        this.seen = version;
        return value;
      }
      rejected = version;
      if (channel.closed || this.left) throw channelClosed(NO_CHANGE, WHAT);
      return Pending;
    };
    return track("waitFor", new WaitFor(WHAT, channel.waiters, attempt));
  }

  close(): void {
    if (this.left) return;
    this.left = true;
    this.channel.unsubscribe();
  }

  next(): Future<T | typeof Done> {
    // Read now, so that a task which shares this receiver cannot take the change away from this wait.
    const { channel, seen } = this;
    return track(
      "next",
      new WaitFor<T | typeof Done>(WHAT, channel.waiters, () => {
        if (this.left) return Done;
        if (channel.sent === seen) return channel.closed ? Done : Pending;
        this.seen = channel.sent;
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
