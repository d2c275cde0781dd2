// A worker's side of a queue. It acknowledges a job only after the server has stored its result, and until then it keeps
// telling the server that it is at work. So the server delivers a job again exactly when its worker has fallen silent.

import type { JsMsg } from "@nats-io/jetstream";
import { threads } from "#threads";
import type { JoinHandle } from "../../src/task/handle.js";
import { checkCount, show } from "../../src/util/checks.js";
import { asyncDispose } from "../../src/util/dispose.js";
import { checkOptions } from "../../src/util/options.js";
import { messageOf, WorkerCrashedError } from "../pool/errors.js";
import { JobRegistry } from "../pool/job-registry.js";
import type { PoolOptions } from "../pool/options.js";
import { Pool } from "../pool/pool.js";
import { ApiError, apiCode, CONNECTION_OPTIONS, Connection, NANOS_PER_MS } from "./connection.js";
import { type JobHead, Messages, NewerVersionError, type Outcome } from "./messages.js";
import { jobKey, type QueueNames, queueNames } from "./names.js";
import type { ConnectionOptions } from "./types.js";

const CONSUMER = "workers";
const ACK_WAIT_MS = 10_000;
/** The same for every worker, so that one of them may shorten the queue's `ackWaitMs`. */
const HEARTBEAT_MS = 500;
const NEWER_VERSION_MS = 5000;
/** Longer than a request for jobs lasts, so that a worker which is stopping does not get the job back. */
const AFTER_CRASH_MS = 1200;
/** An abort can overtake its job on the way here, so the latest ones are remembered. */
const REMEMBERED_ABORTS = 10_000;
const LONGEST_KEY = 64;

/** Options of `ClusterWorker.start`. */
export interface ClusterWorkerOptions extends ConnectionOptions {
  /** The module that exports the jobs: a URL, or a path from the working directory. Only those can be run. */
  module: URL | string;
  /** The queue to serve. Default: `"default"`. */
  queue?: string;
  /** The most jobs that it has at one time. Default: as many as its pool has workers. */
  concurrency?: number;
  /** How long a worker may be silent before its jobs go to others, from 1,000. It is set for the whole queue. Default: as it is, or 10,000. */
  ackWaitMs?: number;
  /** The options of its pool, such as `workers` and `killAfterMs`. */
  pool?: Omit<PoolOptions, "module">;
}

/** A job that this worker has taken. */
interface Delivery {
  /** Its caller and its id. */
  readonly key: string;
  /** A later one, if the server has delivered the job again. */
  message: JsMsg;
  handle?: JoinHandle<unknown>;
  aborted: boolean;
}

/** Serves a queue of a cluster with a local `Pool`. */
export class ClusterWorker {
  /** Resolves once it has stopped. It rejects if its connection ends for good, or its pool has no thread left. */
  readonly closed: Promise<void>;
  readonly #connection: Connection;
  readonly #names: QueueNames;
  readonly #pool: Pool;
  readonly #jobs: Map<string, unknown>;
  readonly #messages: Messages;
  readonly #deliveries = new Map<string, Delivery>();
  readonly #aborted = new Set<string>();
  readonly #stop = new AbortController();
  #onRoom: (() => void) | undefined = undefined;
  #isTerminated = false;
  /** Why its pool can run no more jobs. */
  #loss: Error | undefined = undefined;

  private constructor(
    connection: Connection,
    names: QueueNames,
    pool: Pool,
    exportSets: object[],
    concurrency: number,
  ) {
    const registry = new JobRegistry(exportSets, undefined);
    this.#connection = connection;
    this.#names = names;
    this.#pool = pool;
    this.#jobs = new Map(registry.names.map((name, code) => [name, registry.functions[code]]));
    this.#messages = new Messages(() => connection.limit, exportSets);
    connection.client.subscribe(names.aborts, {
      callback: (error, message) =>
        void (error === null && message.data.length <= LONGEST_KEY && this.#abort(message.string())),
    });
    connection.onReconnect = () => this.#abortDeleted();
    this.closed = this.#serve(concurrency);
  }

  /** Starts the pool, connects, and takes jobs from then on. */
  static async start(options: ClusterWorkerOptions): Promise<ClusterWorker> {
    const who = "ClusterWorker.start";
    checkOptions(options, `${who}({ servers, module })`, [
      ...CONNECTION_OPTIONS,
      "module",
      "queue",
      "concurrency",
      "ackWaitMs",
      "pool",
    ]);
    const { module, queue = "default", concurrency, ackWaitMs, onError } = options;
    if (typeof module !== "string" && !(module instanceof URL))
      throw new TypeError(`${who}: module must be the URL or path of the jobs module, not ${show(module)}.`);
    const names = queueNames(queue, `${who}: queue`);
    if (concurrency !== undefined) checkCount(concurrency, `${who}: concurrency`, 1);
    if (ackWaitMs !== undefined) checkCount(ackWaitMs, `${who}: ackWaitMs`, 2 * HEARTBEAT_MS);
    const pool = await Pool.start({ onError, ...options.pool, module });
    let connection: Connection | undefined;
    try {
      const exportSets = options.pool?.jobs ? [options.pool.jobs] : await threads.load(threads.locate(module));
      connection = await Connection.open(options, who);
      await addConsumer(connection, names, ackWaitMs);
      const most = Math.min(concurrency ?? pool.stats().workers.length, options.pool?.maxPending ?? Infinity);
      return new ClusterWorker(connection, names, pool, exportSets, most);
    } catch (error) {
      await Promise.all([connection?.client.close(), pool.terminate()]);
      throw error;
    }
  }

  /**
   * Drains: takes no more jobs from a second later on, finishes those that it has, and stops. It waits for the server to
   * store their results, for as long as that is away.
   */
  close(): Promise<void> {
    this.#stop.abort();
    return this.closed;
  }

  /** Stops at once. The jobs that it has go to other workers after `ackWaitMs`, as if it had died. */
  terminate(): Promise<void> {
    this.#isTerminated = true;
    void this.#connection.client.close();
    return this.close();
  }

  /** For `await using`: the same as `close()`. */
  [asyncDispose](): Promise<void> {
    return this.close();
  }

  async #serve(concurrency: number): Promise<void> {
    const connection = this.#connection;
    const { client } = connection;
    const deliveries = this.#deliveries;
    const heartbeat = setInterval(() => {
      if (connection.isOpen) for (const { message } of deliveries.values()) message.working();
    }, HEARTBEAT_MS);
    const roomBelow = async (most: number): Promise<number> => {
      while (deliveries.size >= most) await new Promise<void>((resolve) => (this.#onRoom = resolve));
      return most - deliveries.size;
    };
    // Its jobs can no longer be answered, and will run elsewhere.
    void client.closed().then(() => (deliveries.size > 0 ? this.#pool.terminate() : undefined));
    await connection.pull({
      stream: this.#names.jobs.stream,
      consumer: CONSUMER,
      signal: this.#stop.signal,
      prepare: () => addConsumer(connection, this.#names, undefined),
      room: () => roomBelow(concurrency),
      take: (message) => this.#take(message),
    });
    await roomBelow(1);
    clearInterval(heartbeat);
    const isLost = !connection.isOpen && !this.#isTerminated;
    await Promise.all([connection.close(), this.#pool.close()]);
    if (this.#loss !== undefined) throw this.#loss;
    const cause = await client.closed();
    if (isLost)
      throw new Error(`The worker has lost its connection for good. ${cause?.message ?? ""}`.trim(), { cause });
  }

  #take(message: JsMsg): void {
    let head: JobHead;
    let readArguments: () => unknown[];
    try {
      [head, readArguments] = this.#messages.readJob(message.data);
    } catch (error) {
      if (!message.redelivered && message.data.length > 0) this.#connection.refuse(message.subject, error);
      // That one is kept for a worker that can read it.
      if (error instanceof NewerVersionError) message.nak(NEWER_VERSION_MS);
      else message.term();
      return;
    }
    const key = jobKey(head.caller, head.id);
    const running = this.#deliveries.get(key);
    if (running !== undefined) {
      // Its caller stored it twice, or the server did not hear from this worker for too long.
      if (running.message.seq === message.seq) running.message = message;
      else message.term();
      return;
    }
    const delivery: Delivery = { key, message, aborted: this.#aborted.has(key) };
    this.#deliveries.set(key, delivery);
    this.#answer(delivery, head, readArguments)
      .catch((error) => this.#connection.isOpen && this.#connection.report(error))
      .then(() => {
        this.#deliveries.delete(key);
        this.#onRoom?.();
      });
  }

  async #answer(delivery: Delivery, head: JobHead, readArguments: () => unknown[]): Promise<void> {
    const connection = this.#connection;
    const attempt = delivery.message.info.deliveryCount;
    const outcome = attempt > head.attempts ? givenUp(head) : await this.#run(delivery, head.name, readArguments);
    if (!connection.isOpen) return;
    if (delivery.aborted) return delivery.message.term();
    if (outcome.failed && outcome.value instanceof WorkerCrashedError) {
      this.#loss = this.#pool.loss;
      if (this.#loss !== undefined) this.#stop.abort();
      if (attempt < head.attempts) return delivery.message.nak(AFTER_CRASH_MS);
    }
    const store = (id: string, outcome: Outcome): Promise<unknown> => {
      const bytes = this.#messages.writeResult(head, outcome);
      return connection.store(this.#names.resultsOf(head.caller), id, () => bytes);
    };
    await store(delivery.key, outcome).catch((error) => {
      const value = new Error(`The server did not accept the job's result: ${messageOf(error)}`);
      // The stack would make it larger, and says nothing of the job.
      return store(`${delivery.key}.refused`, { failed: true, value: Object.assign(value, { stack: "" }) });
    });
    delivery.message.ack();
  }

  async #run(delivery: Delivery, name: string, readArguments: () => unknown[]): Promise<Outcome> {
    try {
      const job = this.#jobs.get(name) as ((...args: unknown[]) => unknown) | undefined;
      if (job === undefined) {
        throw new TypeError(
          `The worker has no job ${show(name)}. Give it the same jobs module as its caller. ` +
            `It has: ${[...this.#jobs.keys()].join(", ")}.`,
        );
      }
      if (!delivery.aborted) delivery.handle = this.#pool.spawn(job, ...readArguments());
      return { failed: false, value: await delivery.handle };
    } catch (error) {
      return { failed: true, value: error };
    }
  }

  #abort(key: string): void {
    const aborted = this.#aborted;
    if (aborted.add(key).size > REMEMBERED_ABORTS) aborted.delete(aborted.values().next().value as string);
    const delivery = this.#deliveries.get(key);
    if (delivery === undefined) return;
    delivery.aborted = true;
    delivery.handle?.abort("its caller has aborted it");
  }

  /** An abort that was sent during a disconnection has been missed, but its job is gone from the stream. */
  #abortDeleted(): void {
    const connection = this.#connection;
    for (const { key, message } of this.#deliveries.values()) {
      connection
        .persist(() => connection.manager.streams.getMessage(this.#names.jobs.stream, { seq: message.seq }))
        .then(
          (stored) => stored === null && this.#abort(key),
          () => {},
        );
    }
  }
}

/** Makes the queue and the consumer that all its workers share. */
async function addConsumer(connection: Connection, names: QueueNames, ackWaitMs: number | undefined): Promise<void> {
  const { consumers } = connection.manager;
  const { stream } = names.jobs;
  const ack_wait = (ackWaitMs ?? ACK_WAIT_MS) * NANOS_PER_MS;
  await connection.addStreams(names);
  try {
    const { config } = await consumers.info(stream, CONSUMER);
    if (ackWaitMs !== undefined && config.ack_wait !== ack_wait) await consumers.update(stream, CONSUMER, { ack_wait });
  } catch (error) {
    if (apiCode(error) !== ApiError.ConsumerNotFound) throw error;
    const added = consumers.add(stream, {
      durable_name: CONSUMER,
      ack_policy: "explicit",
      ack_wait,
      max_ack_pending: -1,
    });
    // Another worker may have made it meanwhile.
    await added.catch(() => consumers.info(stream, CONSUMER)).catch(() => added);
  }
}

function givenUp({ name, attempts }: JobHead): Outcome {
  const message =
    `The job ${name} was given to a worker ${attempts === 1 ? "once" : `${attempts} times`}, and none answered: its process died, or ` +
    "was cut off from the server for longer than ackWaitMs.";
  return { failed: true, value: new WorkerCrashedError(message) };
}
