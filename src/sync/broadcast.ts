// The channel keeps the latest messages and counts them. A receiver is only the number of its next message, and the
// channel knows it only while it waits, so one that is no longer used needs closing only if the sender is to know.

import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { Pending } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import { Done, Empty } from "../stream/items.js";
import { Receiving } from "../stream/receiving.js";
import type { Stream } from "../stream/stream.js";
import { checkCount } from "../util/checks.js";
import { Deque } from "../util/deque.js";
import { WaitList } from "../util/wait-list.js";
import { LaggedError } from "./errors.js";
import { InTurn } from "./in-turn.js";
import { Publisher } from "./publisher.js";

/** The sending end of a broadcast. */
export interface BroadcastSender<T> {
  /** Sends to every receiver. It never waits, but overwrites the oldest. Throws `ChannelClosedError` if closed. */
  send(value: T): void;
  /** A new receiver, for the messages sent from now on. */
  subscribe(): BroadcastReceiver<T>;
  /** Refuses further sends. Receivers still get what the channel holds. */
  close(): void;
  readonly closed: boolean;
  /** Waits until it has been closed, by this end or by all of its receivers. Cancel-safe. */
  whenClosed(): Future<void>;
}

/** One subscription to a broadcast. Tasks that share it take turns, and each message goes to one of them. */
export interface BroadcastReceiver<T> extends Stream<T> {
  /** The next message, or `Done` after the last. Throws `LaggedError` if some were overwritten. Cancel-safe. */
  recv(): Future<T | typeof Done>;
  /** Like `recv`, but gives `Empty` instead of waiting. */
  tryRecv(): T | typeof Empty | typeof Done;
  /** Ends this subscription, so that it gives nothing more. When the last one ends, the channel closes. */
  close(): void;
}

const WHAT = "a message on a broadcast";

class SendingEnd<T> extends Publisher<T> implements BroadcastSender<T> {
  readonly latest = new Deque<T>();

  constructor(private readonly capacity: number) {
    super();
  }

  protected store(value: T): void {
    if (this.latest.size === this.capacity) this.latest.shift();
    this.latest.push(value);
  }

  subscribe(): BroadcastReceiver<T> {
    this.subscribers++;
    return new ReceivingEnd(this, this.sent);
  }
}

class ReceivingEnd<T> extends Receiving<T> implements BroadcastReceiver<T> {
  /** The receives that are under way. Only the first waits on the channel. */
  private readonly turns = new WaitList();
  private left = false;

  constructor(
    private readonly channel: SendingEnd<T>,
    private position: number,
  ) {
    super();
  }

  recv(): Future<T | typeof Done> {
    const message = new WaitFor<T | typeof Done>(WHAT, this.channel.waiters, () => {
      const result = this.read();
      return result === Empty ? Pending : result;
    });
    return track("recv", new InTurn(this.turns, message));
  }

  tryRecv(): T | typeof Empty | typeof Done {
    return !this.left && this.turns.size > 0 && this.position < this.channel.sent ? Empty : this.read();
  }

  next(): Future<T | typeof Done> {
    return this.recv();
  }

  close(): void {
    if (this.left) return;
    this.left = true;
    this.channel.unsubscribe();
  }

  private read(): T | typeof Empty | typeof Done {
    const { latest, sent, closed } = this.channel;
    if (this.left) return Done;
    if (this.position === sent) return closed ? Done : Empty;
    const oldest = sent - latest.size;
    if (this.position >= oldest) return latest.at(this.position++ - oldest);
    const missed = oldest - this.position;
    this.position = oldest;
    throw new LaggedError(missed);
  }
}

/** A channel on which every receiver gets every message, as long as it stays within `capacity` of the sender. */
export function broadcast<T>(capacity: number): [BroadcastSender<T>, BroadcastReceiver<T>] {
  const sender = new SendingEnd<T>(checkCount(capacity, "broadcast: capacity", 1));
  return [sender, sender.subscribe()];
}
