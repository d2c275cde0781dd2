// What a pool's thread needs from its platform, made of shared memory so that the explorer can schedule it.
import { deserialize, serialize } from "node:v8";
import { host } from "#host";
import { threads } from "#threads";
import { sharedWords } from "../scenario.js";

const MAILBOX_WORDS = 1024;

/** By sender and then recipient, each a thread of the scenario: a count of words, then messages after their lengths. */
export type Mailboxes = Int32Array[][];

export function newMailboxes(count: number): Mailboxes {
  const { buffer } = sharedWords(count * count * MAILBOX_WORDS);
  const mailbox = (index: number) => new Int32Array(buffer, index * MAILBOX_WORDS * 4, MAILBOX_WORDS);
  const indices = [...Array(count).keys()];
  return indices.map((from) => indices.map((to) => mailbox(from * count + to)));
}

/** Stands in for a `MessagePort`. Posting is one step, and so is looking for a message. */
class Port {
  readonly #outgoing: Int32Array;
  readonly #incoming: Int32Array;
  readonly #wake: (index: number) => void;
  #written = 0;
  #read = 0;

  constructor(
    mailboxes: Mailboxes,
    own: number,
    /** All that is left of a port that has been posted. */
    readonly other: number,
    wake: (index: number) => void,
  ) {
    this.#wake = wake;
    this.#outgoing = mailboxes[own][other];
    this.#incoming = mailboxes[other][own];
  }

  postMessage(data: unknown): void {
    const [kind, body, ...rest] = Array.isArray(data) ? data : [];
    const message = serialize(kind === "register" ? [kind, { id: body.id }, ...rest] : data);
    this.#outgoing[++this.#written] = message.length;
    messageAt(this.#outgoing, this.#written).set(message);
    this.#written += Math.ceil(message.length / 4);
    Atomics.store(this.#outgoing, 0, this.#written);
    this.#wake(this.other);
  }

  receive(): [kind: string, message: { port?: Port; buffer?: SharedArrayBuffer }] | undefined {
    if (Atomics.load(this.#incoming, 0) === this.#read) return undefined;
    const message = messageAt(this.#incoming, ++this.#read).slice();
    this.#read += Math.ceil(message.length / 4);
    return deserialize(message);
  }
}

function messageAt(mailbox: Int32Array, at: number): Uint8Array {
  return new Uint8Array(mailbox.buffer, mailbox.byteOffset + (at + 1) * 4, mailbox[at]);
}

/** One thread's event loop and ports. */
export class EventLoop {
  readonly #callbacks: (() => void)[] = [];
  readonly #listeners = new Map<MessagePort, (message: unknown) => void>();

  constructor(
    private readonly mailboxes: Mailboxes,
    private readonly index: number,
    /** As in a browser, messages arrive only in a turn of the loop, and so after what was done in shared memory. */
    private readonly late: boolean,
    /** The one shared buffer that a message can carry. */
    private readonly segment: SharedArrayBuffer | undefined,
    /** Ends the sleep of a thread's event loop, as a message does. */
    private readonly wake: (index: number) => void,
  ) {}

  /** It is the platform while `body` runs. */
  install<T>(body: () => T): T {
    const real = { threads: { ...threads }, nextTurn: host.nextTurn };
    host.nextTurn = (callback) => void this.#callbacks.push(callback);
    threads.listen = (port, listener) => void this.#listeners.set(port, listener);
    threads.hangUp = (port) => void (this.late || this.#listeners.delete(port));
    threads.receive = (port) => (this.late ? undefined : this.#receive(port));
    try {
      return body();
    } finally {
      Object.assign(threads, real.threads);
      host.nextTurn = real.nextTurn;
    }
  }

  portTo(index: number): MessagePort {
    return new Port(this.mailboxes, this.index, index, this.wake) as unknown as MessagePort;
  }

  /** Runs one callback or delivers one message, and says whether there was either. */
  turn(withMessages = this.late): boolean {
    const callback = this.#callbacks.shift();
    callback?.();
    if (callback !== undefined || !withMessages) return callback !== undefined;
    for (const [port, listener] of this.#listeners) {
      const received = this.#receive(port);
      if (received === undefined) continue;
      listener(received.message);
      return true;
    }
    return false;
  }

  #receive(port: MessagePort): { message: unknown } | undefined {
    const envelope = (port as unknown as Port).receive();
    if (envelope === undefined) return undefined;
    const message = envelope[1] ?? {};
    message.buffer = this.segment;
    if (message.port !== undefined) message.port = new Port(this.mailboxes, this.index, message.port.other, this.wake);
    return { message: envelope };
  }
}
