import { threads } from "#threads";
import type { Packet } from "../../../src/shared/codec/format.js";
import type { Ending } from "../../../src/task/handle.js";
import type { TaskInfo } from "../../executor/dump.js";
import type { Printed } from "../../host/threads.js";
import type { JobDescription } from "../job-registry.js";
import type { SharedState } from "../shared/shared-state.js";
import { GcPressure } from "./gc-pressure.js";
import { localPorts, type PortPlatform } from "./local-port.js";

/** What threads post to each other, by kind: all that cannot go through shared memory. */
export interface Messages {
  /** From thread 0: a worker has died. */
  died: { thread: number; packet: Packet };
  /** From thread 0: a worker has started, and `port` leads to it. */
  peer: { thread: number; incarnation: number; port: MessagePort };
  register: { id: number; buffer: SharedArrayBuffer };
  unregister: { ids: number[]; newBytes: number };
  /** From a job's owner to its runner. This and the next are tuples, which are posted faster. */
  natives: [slot: number, generation: number, natives: unknown[]];
  /** To a job's owner: the natives of an outcome that is in the slot, or else the whole. */
  resultNatives: [slot: number, generation: number, ending: Ending, natives: unknown[]];
  result: { slot: number; generation: number; ending: Ending; packet: Packet };
  /** From the job behind a `pool.stream` to thread 0, which sends `credit` as it reads. */
  item: { id: number; packet: Packet };
  credit: { id: number; count: number };
  /** To thread 0, if it does not load the jobs itself. */
  jobs: { jobs: JobDescription[] };
  /** From thread 0: the names of the jobs, once it knows them. */
  names: { names: string[] };
  /** From thread 0: run the job `cleanup`, if any, and exit. With `ifIdle` a worker that has tasks refuses. */
  quit: { cleanup: number | undefined; ifIdle: boolean };
  confirmed: object;
  dump: { request: number };
  record: { request: number; traceBuffer: SharedArrayBuffer | undefined; source: number };
  /** From a worker to thread 0. */
  answer: { request: number; reply?: DumpReply };
  printed: Printed;
  writing: { pending: boolean };
  ready: object;
  /** The answer to `quit`, and `quitting` follows when the cleanup has ended. */
  closing: { accepted: boolean };
  quitting: object;
  dying: { packet: Packet };
  error: { packet: Packet; label: string };
}

/** What a worker says of itself. Job keys tie a task on one thread to its handle on another. */
export interface DumpReply {
  tasks: TaskInfo[];
  /** The tasks that run other threads' jobs. */
  runningJobs: [task: number, jobKey: number][];
  /** Its forks that are queued or run elsewhere. */
  forks: [jobKey: number, parent: number][];
}

type Handler<K extends keyof Messages> = (message: Messages[K], from: number) => void;

/** A message as it is posted, with its place among those of its port, and the size of its new shared buffers. */
type Envelope = [kind: keyof Messages, message: never, number: number, newBytes?: number];

/** A message that says nothing, and has no number. */
const WAKE = 0;

/**
 * A browser drops a whole message if its recipient lacks a class. So a message with such objects is followed by a copy
 * with this packet and the same number, which is delivered only if the message was not.
 */
const unreadable = (): Packet => ({ bytes: new Uint8Array(0), buffers: [], natives: [], transfer: [] });

/** To move a few bytes costs more than to copy them. */
const FEW_BYTES = 1024;

function movable(packet: Packet | undefined): Transferable[] {
  if (packet === undefined) return [];
  return packet.bytes.length > FEW_BYTES ? [packet.bytes.buffer as ArrayBuffer, ...packet.transfer] : packet.transfer;
}

interface Peer {
  readonly port: MessagePort;
  readonly incarnation: number;
  posted: number;
  /** The number of the next message to deliver. */
  expected: number;
  /**
   * On Deno, a listener can hold a message that it has not delivered while `receive` takes later ones. They wait here.
   */
  readonly early: Envelope[];
}

/**
 * A port to each other thread of the pool. Posting also notifies the recipient, so it can read without its event loop.
 */
export class Ports {
  readonly gcPressure = new GcPressure();
  private readonly platform: PortPlatform;
  private readonly peers: (Peer | undefined)[] = [];
  private readonly handlers: { [K in keyof Messages]?: Handler<K> } = {};
  private messagesSeen = 0;

  constructor(
    private readonly sharedState: SharedState,
    private readonly thread: number,
    /** Called after the event loop has brought a message, and after others have been drained. */
    private readonly onMessage: (byEventLoop: boolean) => void,
  ) {
    this.platform = sharedState.isLocal ? localPorts : threads;
  }

  on<K extends keyof Messages>(kind: K, handler: Handler<K>): void {
    (this.handlers as Record<K, Handler<K>>)[kind] = handler;
  }

  connect(thread: number, incarnation: number, port: MessagePort): void {
    this.disconnect(thread);
    const peer: Peer = { port, incarnation, posted: 0, expected: 0, early: [] };
    this.peers[thread] = peer;
    this.platform.listen(port, (data) => {
      if (data !== WAKE) this.hear(data as Envelope, peer, thread);
      this.onMessage(true);
    });
    this.drainPort(thread);
  }

  private hear(envelope: Envelope, peer: Peer, from: number): void {
    // In a browser and on Deno, news of a death can overtake a result, whose slot says that it is on its way.
    if (this.peers[from] !== peer && envelope[0] !== "result" && envelope[0] !== "resultNatives") return;
    if (this.platform.losesMessages && envelope[2] < peer.expected) return;
    // A listener's messages are in order, so any gap before this one is a message that could not be read.
    while (peer.early[0]?.[2] < envelope[2]) this.deliver(peer.early.shift() as Envelope, peer, from);
    this.deliver(envelope, peer, from);
    this.deliverInTurn(peer, from);
  }

  /** Reads what `thread` has posted, and closes the port. */
  disconnect(thread: number): void {
    this.drainPort(thread);
    const peer = this.peers[thread];
    if (peer !== undefined) {
      for (const envelope of peer.early.splice(0)) this.deliver(envelope, peer, thread);
      this.platform.hangUp(peer.port);
    }
    this.peers[thread] = undefined;
  }

  /** Whether the port to `thread` leads to the worker that is there now. */
  reaches(thread: number): boolean {
    return (
      thread === this.thread || this.peers[thread]?.incarnation === this.sharedState.threads[thread].incarnation.value
    );
  }

  /** A packet in `message` is moved, unless `transfer` says otherwise. */
  send<K extends keyof Messages>(to: number, kind: K, message: Messages[K], transfer?: Transferable[]): void {
    const peer = this.peers[to];
    if (peer === undefined) return;
    const { packet } = message as { packet?: Packet };
    const newBytes = packet?.buffers.length ? this.gcPressure.countNew(packet.buffers) : undefined;
    peer.port.postMessage([kind, message, peer.posted, newBytes], transfer ?? movable(packet));
    if (newBytes !== undefined) this.gcPressure.passed((packet as Packet).buffers, newBytes);
    if (this.platform.losesMessages && packet !== undefined && packet.natives.length > 0) {
      peer.port.postMessage([kind, { ...message, packet: unreadable() }, peer.posted]);
    }
    peer.posted++;
    const { messages, eventCount } = this.sharedState.threads[to];
    messages.increment();
    // A worker's thread never blocks, so the message itself wakes it.
    if (to === 0 || this.sharedState.isLocal) eventCount.notify();
    else eventCount.advance();
  }

  /** Has the event loop of the thread `to` call its `onMessage`. */
  wake(to: number): void {
    this.peers[to]?.port.postMessage(WAKE);
  }

  sendToWorkers<K extends keyof Messages>(kind: K, message: Messages[K]): void {
    for (let thread = 1; thread < this.peers.length; thread++) this.send(thread, kind, message, []);
  }

  /** Reads the messages that have been announced, where the platform can do so now. */
  drain(): void {
    const messages = this.sharedState.threads[this.thread].messages.value;
    if (messages === this.messagesSeen) return;
    this.messagesSeen = messages;
    for (let thread = 0; thread < this.peers.length; thread++) this.drainPort(thread);
  }

  private drainPort(thread: number): void {
    const peer = this.peers[thread];
    while (peer !== undefined && this.peers[thread] === peer) {
      const received = this.platform.receive(peer.port);
      if (received === undefined) return;
      if (received.message !== WAKE) peer.early.push(received.message as Envelope);
      this.deliverInTurn(peer, thread);
      this.onMessage(false);
    }
  }

  private deliverInTurn(peer: Peer, from: number): void {
    while (peer.early[0]?.[2] === peer.expected) this.deliver(peer.early.shift() as Envelope, peer, from);
  }

  private deliver([kind, message, number, newBytes]: Envelope, peer: Peer, from: number): void {
    peer.expected = number + 1;
    if (newBytes !== undefined) this.gcPressure.passed((message as { packet: Packet }).packet.buffers, newBytes);
    this.handlers[kind]?.(message, from);
  }
}
