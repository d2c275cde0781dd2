// A caller's side of a queue. It stores each job in the jobs stream, and reads its results from a consumer of its own,
// where they wait while it is disconnected. A result that comes twice finds no job the second time.
//
// An abort deletes the job from its stream, so that no worker starts it, and tells the workers, in case one has. If the
// job has not been stored yet, an empty message is stored under its id instead. That finds the job's place if an earlier
// try did arrive.

import { randomBytes } from "node:crypto";
import type { JsMsg } from "@nats-io/jetstream";
import type { Coroutine } from "../../src/future/poll.js";
import { type Completer, completer } from "../../src/sync/completer.js";
import { messageOf } from "../pool/errors.js";
import { type Connection, NANOS_PER_MS } from "./connection.js";
import type { Messages } from "./messages.js";
import { jobKey, type QueueNames } from "./names.js";

const EMPTY = new Uint8Array();
const RESULT_BATCH = 1000;
/** When the server sends a result again, if it was lost on the way. */
const RESULT_ACK_MS = 2000;
/** When the server forgets the consumer of a caller that has gone. One that comes back makes it again. */
const CONSUMER_IDLE_MS = 10 * 60 * 1000;

/** Sends jobs to one queue. */
export class Submitter {
  private readonly caller = randomBytes(12).toString("hex");
  private lastId = 0;
  private readonly waiting = new Map<number, Completer<unknown>>();
  /** The results that are still to be acknowledged. */
  private readonly taken: JsMsg[] = [];
  private readonly aborts = new Set<Promise<unknown>>();
  private readonly stop = new AbortController();

  constructor(
    private readonly connection: Connection,
    private readonly messages: Messages,
    private readonly names: QueueNames,
  ) {}

  async start(): Promise<void> {
    const { connection, names, caller } = this;
    const prepare = async (): Promise<void> => {
      await connection.addStreams(names);
      await connection.manager.consumers.add(names.results.stream, {
        durable_name: caller,
        filter_subject: names.resultsOf(caller),
        ack_policy: "explicit",
        ack_wait: RESULT_ACK_MS * NANOS_PER_MS,
        max_ack_pending: -1,
        inactive_threshold: CONSUMER_IDLE_MS * NANOS_PER_MS,
      });
    };
    await prepare();
    void connection.pull({
      stream: names.results.stream,
      consumer: caller,
      signal: this.stop.signal,
      prepare,
      room: () => RESULT_BATCH,
      take: (message) => this.takeResult(message),
    });
  }

  /** Copies the arguments now, or throws. The coroutine sends the job and waits for it, and a drop aborts it. */
  prepare(name: string, args: unknown[], attempts: number): Coroutine<unknown> {
    const id = ++this.lastId;
    return this.run(id, this.messages.writeJob({ caller: this.caller, id, name, attempts }, args));
  }

  private *run(id: number, bytes: Uint8Array): Coroutine<unknown> {
    const result = completer<unknown>();
    this.waiting.set(id, result);
    const stored = this.connection
      .store(this.names.jobs.subject, jobKey(this.caller, id), () => (this.waiting.has(id) ? bytes : EMPTY))
      .catch((cause) => {
        result.reject(new Error(`The server did not accept the job: ${messageOf(cause)}`, { cause }));
        return undefined;
      });
    try {
      return yield* result.future;
    } finally {
      if (this.waiting.delete(id)) this.abort(id, stored);
    }
  }

  private takeResult(message: JsMsg): void {
    try {
      const [id, { failed, value }] = this.messages.readResult(message.data);
      const result = this.waiting.get(id);
      this.waiting.delete(id);
      if (failed) result?.reject(value);
      else result?.resolve(value);
    } catch (error) {
      this.connection.refuse(message.subject, error);
    }
    // The client would write to its socket for each acknowledgement.
    if (this.taken.push(message) === 1) setImmediate(() => this.acknowledge());
  }

  private acknowledge(): void {
    for (const message of this.taken.splice(0)) if (this.connection.isOpen) message.ack();
  }

  private abort(id: number, stored: Promise<number | undefined>): void {
    const { connection, names } = this;
    const { client, manager } = connection;
    const key = jobKey(this.caller, id);
    const tellWorkers = (): Promise<void> => {
      client.publish(names.aborts, key);
      return client.flush();
    };
    const remove = async (seq: number): Promise<void> => {
      // In a stream that has been made anew, another job may have that place.
      const found = await manager.streams.getMessage(names.jobs.stream, { seq });
      if (found?.header.get("Nats-Msg-Id") === key) await manager.streams.deleteMessage(names.jobs.stream, seq, false);
    };
    const send = async (): Promise<void> => {
      await connection.persist(tellWorkers);
      const sequence = await stored;
      if (sequence === undefined) return;
      // The server refuses if the job has just finished.
      await connection.persist(() => remove(sequence)).catch(() => {});
      // A worker that has connected meanwhile may have taken it.
      await connection.persist(tellWorkers);
    };
    // It fails only once the connection has closed.
    const sent: Promise<unknown> = send()
      .catch(() => {})
      .then(() => this.aborts.delete(sent));
    this.aborts.add(sent);
  }

  /** Sends the aborts that are left, and removes from the server what it kept for this caller. */
  async close(): Promise<void> {
    const { manager } = this.connection;
    const { stream } = this.names.results;
    this.stop.abort();
    await Promise.all(this.aborts);
    await manager.consumers.delete(stream, this.caller);
    await manager.streams.purge(stream, { filter: this.names.resultsOf(this.caller) });
  }
}
