import { threads } from "#threads";
import type { Coroutine } from "../../src/future/poll.js";
import type { JoinHandle } from "../../src/task/handle.js";
import { type Scope, scope } from "../../src/task/scope.js";
import type { SpawnOptions } from "../../src/task/spawn-options.js";
import { checkCount, show } from "../../src/util/checks.js";
import { asyncDispose } from "../../src/util/dispose.js";
import { checkOptions } from "../../src/util/options.js";
import { Executor } from "../executor/executor.js";
import { JobRegistry } from "../pool/job-registry.js";
import type { JobResult, Sendable, SendableList } from "../pool/types.js";
import { CONNECTION_OPTIONS, Connection } from "./connection.js";
import { Messages } from "./messages.js";
import { queueNames, topicSubject } from "./names.js";
import { Submitter } from "./submitter.js";
import { topicOn } from "./topic.js";
import type { ConnectionOptions, Topic } from "./types.js";

const ATTEMPTS = 3;
const MAP_CONCURRENCY = 64;

/** Options of `Cluster.connect`. Without `module` or `jobs` the cluster has only topics, and needs no JetStream. */
export interface ClusterOptions extends ConnectionOptions {
  /** The module that exports the jobs: a URL, or a path from the working directory. */
  module?: URL | string;
  /** The jobs, as this thread has loaded them. Give this instead under a bundler or a test runner. */
  jobs?: object;
  /** The queue that the workers serve. Default: `"default"`. */
  queue?: string;
  /** How often a job is started before the death of its worker counts as its failure. Default: 3. */
  attempts?: number;
}

/** Options of `cluster.spawnWith`. */
export interface ClusterJobOptions extends Pick<SpawnOptions, "name" | "signal"> {
  /** In the place of the cluster's. */
  attempts?: number;
}

/** Runs jobs on other machines, at least once each, through NATS with JetStream. */
export class Cluster {
  readonly #connection: Connection;
  readonly #messages: Messages;
  readonly #registry: JobRegistry;
  readonly #submitter: Submitter | undefined;
  readonly #attempts: number;
  /** Each unfinished job is a task here. */
  readonly #executor: Executor;
  #closing: Promise<void> | undefined = undefined;

  private constructor(
    connection: Connection,
    messages: Messages,
    registry: JobRegistry,
    submitter: Submitter | undefined,
    attempts: number,
  ) {
    this.#connection = connection;
    this.#messages = messages;
    this.#registry = registry;
    this.#submitter = submitter;
    this.#attempts = attempts;
    this.#executor = new Executor({ asyncContext: true, onError: (error) => connection.report(error) });
    void connection.client.closed().then((error) => this.#abortAll(error ?? "the cluster's connection has closed"));
  }

  /** Connects, and makes the queue if it is new. The process then stays alive until `close`. */
  static async connect(options: ClusterOptions = {}): Promise<Cluster> {
    const who = "Cluster.connect";
    checkOptions(options, `${who}({ servers, module })`, [
      ...CONNECTION_OPTIONS,
      "module",
      "jobs",
      "queue",
      "attempts",
    ]);
    const { module, jobs, queue = "default", attempts = ATTEMPTS } = options;
    const names = queueNames(queue, `${who}: queue`);
    checkCount(attempts, `${who}: attempts`, 1);
    if (jobs !== undefined && Object(jobs) !== jobs)
      throw new TypeError(`${who}: jobs must be the exports of the jobs module, not ${show(jobs)}.`);
    const url = module === undefined ? undefined : threads.locate(module);
    const exportSets = jobs !== undefined ? [jobs] : url !== undefined ? await threads.load(url) : [];
    const connection = await Connection.open(options, who);
    const messages = new Messages(() => connection.limit, exportSets);
    const submitter = exportSets.length > 0 ? new Submitter(connection, messages, names) : undefined;
    try {
      await submitter?.start();
    } catch (error) {
      await connection.client.close();
      throw error;
    }
    return new Cluster(connection, messages, new JobRegistry(exportSets, url), submitter, attempts);
  }

  /**
   * Runs `fn(...args)` on some worker of the queue. `fn` must be an export of the jobs module. The arguments are copied
   * now, and it throws if they cannot be sent.
   */
  spawn<Args extends unknown[], R>(
    fn: (...args: Args) => R,
    ...args: NoInfer<SendableList<Args>>
  ): JoinHandle<JobResult<R>> {
    return this.#spawn("cluster.spawn", {}, fn, args);
  }

  /** Like `spawn`, with options. */
  spawnWith<Args extends unknown[], R>(
    options: ClusterJobOptions,
    fn: (...args: Args) => R,
    ...args: NoInfer<SendableList<Args>>
  ): JoinHandle<JobResult<R>> {
    checkOptions(options, "cluster.spawnWith({ signal }, fn)", ["name", "signal", "attempts"]);
    return this.#spawn("cluster.spawnWith", options, fn, args);
  }

  /**
   * Gives `fn(item)` for each item, in order. At most `concurrency` jobs are unfinished at one time, by default 64, and
   * an item is read and copied only when its turn comes. The first failure aborts the rest.
   */
  map<T, R>(
    fn: (item: T) => R,
    items: Iterable<NoInfer<Sendable<T>>>,
    options: { concurrency?: number } = {},
  ): JoinHandle<JobResult<R>[]> {
    const [submitter, name] = this.#resolve("cluster.map", fn);
    const { concurrency = MAP_CONCURRENCY } = checkOptions(options, "cluster.map(fn, items, { concurrency: 8 })", [
      "concurrency",
    ]);
    checkCount(concurrency, "cluster.map: concurrency", 1);
    if (typeof items?.[Symbol.iterator] !== "function")
      throw new TypeError(`cluster.map: items must be an array or another iterable, not ${show(items)}.`);
    const start = (item: unknown): Coroutine<unknown> => submitter.prepare(name, [item], this.#attempts);
    return this.#track(mapBounded(items, concurrency, start), { name });
  }

  /** The topic of this name. Any text is a name, and none is a wildcard. */
  topic<T>(name: string): Topic<T> {
    return topicOn(this.#connection, this.#messages, topicSubject(name), (who) => this.#checkOpen(who));
  }

  /** Waits until the server has what was published, and knows of the subscriptions, so far. */
  async flush(): Promise<void> {
    this.#checkOpen("cluster.flush");
    await this.#connection.persist(() => this.#connection.client.flush());
  }

  /** Refuses new jobs, waits for the unfinished ones, and disconnects. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  /** For `await using`: the same as `close()`. */
  [asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Aborts every unfinished job, and disconnects. */
  terminate(): Promise<void> {
    this.#abortAll("the cluster was terminated");
    return this.close();
  }

  async #close(): Promise<void> {
    await this.#executor.driver.finished();
    await this.#connection.close(() => this.#submitter?.close());
  }

  #abortAll(reason: unknown): void {
    for (const task of this.#executor.scheduler.liveInOrder()) task.abort(reason);
  }

  #checkOpen(who: string): void {
    if (this.#closing !== undefined || !this.#connection.isOpen) throw new Error(`${who}: the cluster is closed.`);
  }

  #resolve(who: string, fn: unknown): [Submitter, name: string] {
    this.#checkOpen(who);
    if (this.#submitter === undefined)
      throw new TypeError(`${who}: this cluster has no jobs. Give Cluster.connect their module.`);
    return [this.#submitter, this.#registry.names[this.#registry.codeOf(fn, who)]];
  }

  #spawn<T>(who: string, options: ClusterJobOptions, fn: unknown, args: unknown[]): JoinHandle<T> {
    const [submitter, job] = this.#resolve(who, fn);
    const { name = job, signal, attempts = this.#attempts } = options;
    return this.#track(submitter.prepare(job, args, checkCount(attempts, `${who}: attempts`, 1)), { name, signal });
  }

  #track<T>(work: Coroutine<unknown>, options: SpawnOptions): JoinHandle<T> {
    const task = this.#executor.spawn(work, options);
    // It rejects only in a deadlock, which each handle hears of too.
    this.#executor.driver.finished().catch(() => {});
    return task as JoinHandle<T>;
  }
}

/** Unlike `mapConcurrent`, it lets no slow item hold up those behind it. */
function* mapBounded(
  items: Iterable<unknown>,
  limit: number,
  start: (item: unknown) => Coroutine<unknown>,
): Coroutine<unknown[]> {
  const results: unknown[] = [];
  const source = items[Symbol.iterator]();
  const shared = { [Symbol.iterator]: () => source };
  let lanes = 1;
  function* lane(s: Scope): Coroutine<void> {
    for (const item of shared) {
      if (lanes++ < limit) s.spawn(lane(s));
      const index = results.push(undefined) - 1;
      results[index] = yield* start(item);
    }
  }
  yield* scope(lane);
  return results;
}
