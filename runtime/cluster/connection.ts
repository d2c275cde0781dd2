// The NATS client, as both a caller and a worker use it. Its packages are optional peers, and only this file loads them.

import { setTimeout as delay } from "node:timers/promises";
import type { ConsumerMessages, JetStreamClient, JetStreamManager, JsMsg } from "@nats-io/jetstream";
import type { NatsConnection } from "@nats-io/transport-node";
import { Semaphore } from "../../src/sync/semaphore.js";
import { checkFunction, show } from "../../src/util/checks.js";
import { run } from "../executor/default-executor.js";
import { handleError } from "../executor/scheduler.js";
import { messageOf } from "../pool/errors.js";
import type { QueueNames, StreamNames } from "./names.js";
import type { ConnectionOptions } from "./types.js";

/** The names of the `ConnectionOptions`. */
export const CONNECTION_OPTIONS = ["servers", "nats", "onError"] as const;

/** JetStream counts in nanoseconds. */
export const NANOS_PER_MS = 1e6;
/** Room for the header with a message's id. */
const HEADER_BYTES = 128;
const RETRY_MS = 250;
const STORE_MS = 5000;
/** More unanswered bytes than this would only wait on the socket, where their time limits run. */
const STORING_BYTES = 2 ** 21;
const LEAST_BYTES = STORING_BYTES / 256;
/** The shortest that the client allows. A worker that drains waits this long for its last request to end. */
const FETCH_MS = 1000;
/** How long a close waits for a server that does not answer. */
const CLOSE_MS = 3000;
/** After this, the result of a caller that never came back is deleted. */
const RESULT_MS = 24 * 60 * 60 * 1000;

/** The codes of JetStream's errors. */
export const enum ApiError {
  Unavailable = 10008,
  ConsumerNotFound = 10014,
  StreamNotFound = 10059,
}

/** The code of an error that JetStream answered with. */
export const apiCode = (error: unknown): number | undefined =>
  (error as Error).name.endsWith("NotFoundError") || (error as Error).name === "JetStreamApiError"
    ? (error as { code?: number }).code
    : undefined;

/** The exports of the client's two packages. */
export async function loadClient(): Promise<
  typeof import("@nats-io/transport-node") & typeof import("@nats-io/jetstream")
> {
  try {
    return { ...(await import("@nats-io/transport-node")), ...(await import("@nats-io/jetstream")) };
  } catch (cause) {
    throw new Error("rouse/cluster needs the NATS client: npm install @nats-io/transport-node @nats-io/jetstream", {
      cause,
    });
  }
}

/** What `pull` needs of its caller. */
export interface Puller {
  readonly stream: string;
  readonly consumer: string;
  /** Ends the pulling. */
  readonly signal: AbortSignal;
  /** Makes the consumer, unless it is there. */
  prepare(): Promise<unknown>;
  /** Waits until it can take messages, and says how many. */
  room(): number | Promise<number>;
  take(message: JsMsg): void;
}

/** One connection, which outlasts the server's restarts. */
export class Connection {
  private readonly js: JetStreamClient;
  onReconnect: () => void = () => {};
  /** The requests for messages that are under way. */
  private readonly fetches = new Set<ConsumerMessages>();
  private readonly storing = new Semaphore(STORING_BYTES);
  /** The client forgets it while the server is away. */
  private maxPayload = 0;

  private constructor(
    readonly client: NatsConnection,
    readonly manager: JetStreamManager,
    private readonly who: string,
    private readonly onError: ConnectionOptions["onError"],
  ) {
    this.js = manager.jetstream();
    this.maxPayload = client.info?.max_payload ?? 0;
    void this.watch();
  }

  /** `who` names the caller in errors. */
  static async open(
    { servers = "localhost:4222", nats = {}, onError }: ConnectionOptions,
    who: string,
  ): Promise<Connection> {
    const list = [servers].flat();
    if (list.length === 0 || list.some((server) => typeof server !== "string" || server === ""))
      throw new TypeError(`${who}: servers must be an address or an array of them, not ${show(servers)}.`);
    if (list.some((server) => server.includes("@")))
      throw new TypeError(
        `${who}: an address cannot hold credentials. Pass them as nats: { user, pass } or { token }.`,
      );
    if (onError !== undefined) checkFunction(onError, `${who}: onError`);
    const { connect, jetstreamManager } = await loadClient();
    const options = { servers: list, maxReconnectAttempts: -1, reconnectTimeWait: 500, noAsyncTraces: true, ...nats };
    const client = await connect(options).catch((cause) => {
      const advice =
        cause.name === "AuthorizationError" ? "Check the credentials." : "Is nats-server -js running there?";
      throw new Error(
        `${who}: could not connect to ${options.servers} (${messageOf(cause) || cause.code}). ${advice}`,
        { cause },
      );
    });
    return new Connection(client, await jetstreamManager(client, { checkAPI: false }), who, onError);
  }

  /** The most bytes that a message may have. */
  get limit(): number {
    this.maxPayload = this.client.info?.max_payload ?? this.maxPayload;
    return this.maxPayload - HEADER_BYTES;
  }

  get isOpen(): boolean {
    return !this.client.isClosed();
  }

  report(error: unknown): void {
    handleError(this.onError, error, undefined, "the cluster");
  }

  /** Reports a message that cannot be read. */
  refuse(subject: string, cause: unknown): void {
    this.report(new Error(`A message on ${subject} was refused. ${messageOf(cause)}`, { cause }));
  }

  /** Makes the `last` requests, sends what is buffered, and disconnects. It does not wait long for the server. */
  async close(last?: () => Promise<unknown> | undefined): Promise<void> {
    const finish = async (): Promise<void> => {
      await last?.();
      await this.client.flush();
    };
    await Promise.race([finish().catch(() => {}), delay(CLOSE_MS, undefined, { ref: false })]);
    await this.client.close();
  }

  private async watch(): Promise<void> {
    for await (const status of this.client.status()) {
      // The client would ask again for the whole batch, which may be more than there is room for.
      if (status.type === "disconnect") for (const fetch of this.fetches) fetch.stop();
      else if (status.type === "reconnect") this.onReconnect();
      else if (status.type === "error") this.report(status.error);
    }
  }

  /** Makes the streams of a queue. One that is there stays as its operator has set it up. */
  async addStreams({ jobs, results }: QueueNames): Promise<void> {
    const add = async ({ stream, subject }: StreamNames, maxAgeMs: number): Promise<unknown> => {
      try {
        return await this.manager.streams.info(stream);
      } catch (cause) {
        if ((cause as Error).name === "JetStreamNotEnabled")
          throw new Error(`${this.who}: the server has no JetStream. Start it as nats-server -js.`, { cause });
        if (apiCode(cause) !== ApiError.StreamNotFound) throw cause;
      }
      const { streams } = this.manager;
      const added = streams.add({
        name: stream,
        subjects: [subject],
        retention: "workqueue",
        max_age: maxAgeMs * NANOS_PER_MS,
      });
      // Another process may have made it meanwhile.
      return added.catch(() => streams.info(stream)).catch(() => added);
    };
    await add(jobs, 0);
    await add(results, RESULT_MS);
  }

  /** Repeats a request until the server answers it. Throws if the answer is a refusal, or the connection has closed. */
  async persist<T>(request: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await request();
      } catch (error) {
        if (!this.isOpen || !isPassing(error)) throw error;
      }
      await delay(RETRY_MS);
    }
  }

  /**
   * Has a stream store a message, and gives its place there. By the `id`, the server knows a second try. `bytes` is asked
   * at each try.
   */
  async store(subject: string, id: string, bytes: () => Uint8Array): Promise<number> {
    const permit = await run(this.storing.acquire(Math.min(Math.max(bytes().length, LEAST_BYTES), STORING_BYTES)));
    let timeout = STORE_MS;
    const publish = (): Promise<{ seq: number }> =>
      this.js.publish(subject, bytes(), { msgID: id, timeout }).catch((error) => {
        // On a slow link, each try would otherwise run out behind the one before it.
        if (error.name === "TimeoutError") timeout = Math.min(2 * timeout, 128 * STORE_MS);
        throw error;
      });
    try {
      return (await this.persist(publish)).seq;
    } finally {
      permit.release();
    }
  }

  /** Takes messages from a consumer, never more than there is room for, until the signal or the connection's end. */
  async pull(puller: Puller): Promise<void> {
    const goesOn = (): boolean => this.isOpen && !puller.signal.aborted;
    let reported: string | undefined;
    for (let healthy = true; goesOn(); healthy = false) {
      try {
        if (!healthy) await puller.prepare();
        const consumer = await this.js.consumers.get(puller.stream, puller.consumer);
        for (let room = await puller.room(); goesOn(); room = await puller.room()) {
          const fetch = await consumer.fetch({ max_messages: room, expires: FETCH_MS });
          this.fetches.add(fetch);
          try {
            for await (const message of fetch) puller.take(message);
          } finally {
            this.fetches.delete(fetch);
          }
          reported = undefined;
        }
      } catch (error) {
        if (!healthy && goesOn() && !isPassing(error) && messageOf(error) !== reported) {
          reported = messageOf(error);
          this.report(error);
        }
        if (goesOn()) await delay(RETRY_MS);
      }
    }
  }
}

/** Whether the server is only away, as it is during a restart or an election. */
function isPassing(error: unknown): boolean {
  const { name, cause } = error as Error;
  if ((cause as Error | undefined)?.name === "PermissionViolationError") return false;
  const unanswered = ["TimeoutError", "RequestError", "JetStreamNotEnabled", "JetStreamError", "JetStreamStatusError"];
  return unanswered.includes(name) || apiCode(error) === ApiError.Unavailable;
}
