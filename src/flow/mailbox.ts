import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, noopWaker, Pending, type Poll, type Waker } from "../future/poll.js";
import { Done, Empty } from "../stream/items.js";
import { channel, type Receiver, type Sender } from "../sync/channel.js";
import type { OneshotSender } from "../sync/oneshot.js";
import type { AsyncContext } from "../task/async-context.js";
import { Deque } from "../util/deque.js";
import { ActorStoppedError } from "./errors.js";
import type { Settled } from "./work.js";

/** A call of one of an actor's methods. */
export interface Message {
  readonly method: PropertyKey;
  readonly args: unknown[];
  /** The sender's, in which the method runs. */
  readonly asyncContext: AsyncContext | undefined;
  /** For an ask. The asker closes it as it leaves. */
  readonly reply?: OneshotSender<Settled>;
}

/** The next message: one that has been unstashed, or else one from the channel. */
class NextMessage extends Future<Message | typeof Done> {
  constructor(private readonly mailbox: Mailbox) {
    super();
  }

  poll(ctx: Context): Poll<Message | typeof Done> {
    const { mailbox } = this;
    const message = mailbox.unstashed.size > 0 ? mailbox.unstashed.shift() : mailbox.receiver.pollNext(ctx);
    if (message === Pending) mailbox.waker = ctx.waker;
    else this.drop();
    return message;
  }

  override drop(): void {
    this.mailbox.waker = noopWaker;
    this.mailbox.receiver.cancelNext();
  }

  [waitsOn](): string {
    return "a message to its actor, or the actor's stop()";
  }
}

/** An actor's messages: those that wait, and those that it has put aside. */
export class Mailbox {
  readonly sender: Sender<Message>;
  /** Set once a failure has stopped the actor. */
  failure: { cause: unknown } | undefined = undefined;
  /** That of the actor, while it waits for a message. */
  waker: Waker = noopWaker;
  readonly receiver: Receiver<Message>;
  private readonly stashed: Message[] = [];
  /** They are older than any in the channel. */
  readonly unstashed = new Deque<Message>();

  constructor(
    private readonly name: string | undefined,
    capacity: number,
    private readonly maxStashed: number,
  ) {
    [this.sender, this.receiver] = channel(capacity);
  }

  next(): Future<Message | typeof Done> {
    return new NextMessage(this);
  }

  stash(message: Message): void {
    if (this.stashed.length >= this.maxStashed) {
      throw new RangeError(
        `The actor has stashed ${this.maxStashed} messages, which is maxStashed. Unstash, or raise it.`,
      );
    }
    this.stashed.push(message);
  }

  /** Puts the stashed messages first, in their order. */
  unstash(): void {
    const { stashed, unstashed } = this;
    if (stashed.length === 0) return;
    while (unstashed.size > 0) stashed.push(unstashed.shift());
    for (const message of stashed.splice(0)) unstashed.push(message);
    this.waker.wake();
  }

  /** Refuses new messages, and fails the asks that are left. */
  discard(): void {
    this.sender.close();
    this.unstash();
    while (this.unstashed.size > 0) this.unstashed.shift().reply?.close();
    for (let left = this.receiver.tryRecv(); left !== Done && left !== Empty; left = this.receiver.tryRecv()) {
      left.reply?.close();
    }
  }

  stoppedError(): ActorStoppedError {
    return new ActorStoppedError(
      `The actor${this.name === undefined ? "" : ` ${this.name}`} has stopped.`,
      this.failure,
    );
  }
}
