import { clearTimeout, environment, host, setTimeout } from "#host";
import { threads } from "#threads";
import { Dense } from "../../src/shared/codec/encode.js";
import type { Stream } from "../../src/stream/stream.js";
import { type AsyncContext, inAsyncContext } from "../../src/task/async-context.js";
import { Ending, type JoinHandle } from "../../src/task/handle.js";
import { levelOf, NORMAL, PRIORITIES } from "../../src/task/spawn-options.js";
import { LONGEST_TIMEOUT_MS } from "../../src/time/clock.js";
import { checkCount, show } from "../../src/util/checks.js";
import { asyncDispose } from "../../src/util/dispose.js";
import { checkOptions } from "../../src/util/options.js";
import { checkBudgetMs } from "../executor/budget.js";
import { listenOnEventLoop } from "../executor/driver/cross-thread.js";
import { handleError } from "../executor/scheduler.js";
import { performance } from "../host/real-clock.js";
import type { JobsByName } from "./by-name.js";
import { messageOf } from "./errors.js";
import type { PoolDump } from "./inspect/dump.js";
import { ANSWER_MS, Inspector } from "./inspect/inspector.js";
import { standIns } from "./job-registry.js";
import { checkJobOptions, type JobOptions, type PoolOptions, resolveOptions, type Settings } from "./options.js";
import { BUILT_IN_JOBS } from "./parallel/built-ins.js";
import { JobStreams } from "./parallel/job-stream.js";
import { Count, statsOf, timestamp, type WorkerStats } from "./shared/metrics.js";
import { queueId, Source } from "./shared/queues.js";
import { SharedState } from "./shared/shared-state.js";
import { Job } from "./submit/job.js";
import { MainThread } from "./submit/main-thread.js";
import { Capacity, type Reservation } from "./submit/permits.js";
import { SubmitQueue } from "./submit/submit-queue.js";
import { withHeadStart } from "./supervisor/head-start.js";
import { LocalWorker } from "./supervisor/local-worker.js";
import { Supervisor } from "./supervisor/supervisor.js";
import type { Workers } from "./supervisor/workers.js";
import type { JobItem, JobResult, NoCoroutine, Sendable, SendableList } from "./types.js";
import { thisThread } from "./worker/this-thread.js";

/** A submit queue may use half of its owner's slots. Further jobs wait in a backlog. */
const SLOTS = { mainSlots: 2 ** 16, workerSlots: 2 ** 13 };

/** What a pool's workers have done, and what is left. */
export interface PoolStats {
  workers: WorkerStats[];
  /** Jobs that were spawned and have not settled. Forks are not counted. */
  pending: number;
  /** Jobs that were spawned and have started. */
  started: number;
  /** The time from spawn to start, summed over those. */
  queuedMs: number;
  /** Workers that have crashed or been killed. Those that retired are not counted. */
  deaths: number;
  /** The threads that the pool has now. */
  threads: number;
}

/** Whether a pool can have threads here. If not, as on a page that is not cross-origin isolated, use `workers: 0`. */
export function threadsAvailable(): boolean {
  return threads.available();
}

/** Runs jobs on real threads, which steal work from each other. */
export class Pool {
  readonly #settings: Settings;
  readonly #context: MainThread;
  readonly #workers: Workers;
  readonly #capacity: Capacity;
  readonly #inspector: Inspector;
  readonly #streams: JobStreams;
  /** By target thread, then priority. */
  readonly #queues: SubmitQueue[][];
  /** That of `Pool.start`, for the user's callbacks, until the pool has stopped. Nothing else runs in it. */
  #asyncContext: AsyncContext | undefined;
  readonly #whenIdle: (() => void)[] = [];

  private constructor(settings: Settings, asyncContext: AsyncContext | undefined) {
    const { workers } = settings;
    const sharedState =
      workers === 0
        ? SharedState.createLocal({ workers: 1, ...SLOTS })
        : SharedState.create({ workers, ...SLOTS }, threads.cores());
    const context = new MainThread(sharedState, settings.debug !== undefined);
    this.#settings = settings;
    this.#asyncContext = asyncContext;
    this.#context = context;
    this.#streams = new JobStreams(context);
    this.#capacity = new Capacity(settings.maxPending);
    this.#queues = sharedState.threads.map((_, target) =>
      PRIORITIES.map((_, level) => new SubmitQueue(queueId(target === 0 ? Source.Any : Source.Bound, level), target)),
    );
    this.#inspector = new Inspector(context, (thread) => this.#workers.stateAt(thread));
    this.#workers =
      workers === 0
        ? new LocalWorker(context, settings)
        : new Supervisor(context, {
            ...settings,
            createWorker: () =>
              inAsyncContext(settings.usersWorkers ? this.#asyncContext : undefined, settings.createWorker),
            onSpawn: (thread) => this.#inspector.onSpawn(thread),
            onError: (error) => this.#report(error, "the pool"),
          });
    context.onUnseenFailure = (job) => this.#report(job.outcome, job.label, job);
    context.onSettled = () => {
      this.#capacity.give(1);
      if (context.pending > 0) return;
      this.#workers.listener.stop();
      while (this.#whenIdle.length > 0) this.#whenIdle.shift()?.();
    };
    context.ports.on("error", ({ packet, label }, thread) => {
      this.#report(context.codec.openError(packet), `${label} on worker ${thread - 1}`);
    });
  }

  /** Starts the workers, and resolves once each has loaded the jobs. */
  static start(options: PoolOptions): Promise<Pool> {
    return Pool.#start(options, false);
  }

  /**
   * Like `start`, but only the workers load the jobs, and each is given by its name. For the types, write
   * `Pool.startByName<typeof import("./jobs.js")>(options)`.
   */
  static startByName<Jobs extends object>(options: PoolOptions): Promise<JobsByName<Jobs> & Pool> {
    return Pool.#start(options, true) as Promise<JobsByName<Jobs> & Pool>;
  }

  /** A pool outlives the request that starts it, so its workers, ports and promises are made outside that. */
  static #start(options: PoolOptions, byName: boolean): Promise<Pool> {
    const asyncContext = environment.captureAsyncContext();
    return host.withoutAsyncContext(() => Pool.#create(options, byName, asyncContext));
  }

  static async #create(options: PoolOptions, byName: boolean, asyncContext: AsyncContext | undefined): Promise<Pool> {
    if (thisThread.stage === "loading") {
      throw new Error(
        "The jobs module calls Pool.start as it loads, so each worker would too. Give it a file of its own.",
      );
    }
    const pool = withHeadStart(resolveOptions(options, byName), (settings) => new Pool(settings, asyncContext));
    try {
      await Promise.all([pool.#workers.start(), pool.#loadJobs()]);
      return pool;
    } catch (cause) {
      await pool.#stop(false);
      throw new Error(`Pool.start: the jobs could not be loaded. ${messageOf(cause)}`, { cause });
    }
  }

  async #loadJobs(): Promise<void> {
    const { module, byName, cleanup } = this.#settings;
    const context = this.#context;
    const exportSets = [...(await this.#exportSets()), BUILT_IN_JOBS];
    context.loadJobs(exportSets, module);
    if (byName) context.registry.acceptNames(BUILT_IN_JOBS);
    this.#workers.announce(exportSets, cleanup === undefined ? undefined : context.registry.codeOf(cleanup, "cleanup"));
  }

  async #exportSets(): Promise<object[]> {
    const { jobs, module, byName, workers } = this.#settings;
    if (jobs !== undefined) return [jobs];
    if (!byName || workers === 0) return threads.load(module as string);
    return [
      await new Promise<object>((resolve) => this.#context.ports.on("jobs", ({ jobs }) => resolve(standIns(jobs)))),
    ];
  }

  /** Runs `fn(...args)` on some worker. The arguments are copied now. `fn` must be an export of the jobs module. */
  spawn<Args extends unknown[], R>(
    fn: (...args: Args) => R,
    ...args: NoInfer<SendableList<Args>>
  ): JoinHandle<JobResult<R>> {
    return this.#submit("pool.spawn", fn, args);
  }

  /** Like `spawn`, with options. */
  spawnWith<Args extends unknown[], R>(
    options: JobOptions,
    fn: (...args: Args) => R,
    ...args: NoInfer<SendableList<Args>>
  ): JoinHandle<JobResult<R>> {
    if (typeof options === "function") checkJobOptions(options, "pool.spawnWith", this.#queues.length - 1);
    return this.#submit("pool.spawnWith", fn, args, options);
  }

  /** Gives `fn(item)` for each item, in order. The workers divide the items among themselves as they go. */
  map<T, R>(fn: (item: T) => R, items: Iterable<NoInfer<Sendable<T>>>): JoinHandle<JobResult<R>[]> {
    const list = toList(items, "pool.map");
    return this.#loop("pool.map", fn, (code) => [code, new Dense(list), list.length]);
  }

  /**
   * Maps each item, and combines the results with `reduce`, which must be associative: they stay in order, but may be
   * grouped in any way. `initial` comes before them all, and is needed if there may be no items.
   */
  mapReduce<T, M, R>(
    map: (item: T) => M,
    reduce: (left: NoInfer<JobResult<M | R>>, right: NoInfer<JobResult<M | R>>) => R,
    items: Iterable<NoInfer<Sendable<T>>>,
    ...initial: [initial?: NoInfer<JobResult<M | R>>]
  ): JoinHandle<JobResult<M | R>> {
    const list = toList(items, "pool.mapReduce");
    if (list.length + initial.length === 0) {
      throw new RangeError(
        "pool.mapReduce: there are no items, so there is no result. Pass an initial value after them.",
      );
    }
    const reduceCode = this.#context.registry.codeOf(reduce, "pool.mapReduce");
    return this.#loop("pool.mapReduce", map, (code) => [code, reduceCode, new Dense(list), list.length, initial]);
  }

  /** Calls `fn(start, end, ...args)` on parts of the range from 0 up to `length`, which together cover it once. */
  forRange<Args extends unknown[]>(
    fn: (start: number, end: number, ...args: Args) => unknown,
    length: number,
    ...args: NoInfer<SendableList<Args>>
  ): JoinHandle<void> {
    checkCount(length, "pool.forRange: length", 0);
    return this.#loop("pool.forRange", fn, (code) => [code, 0, length, length, args]);
  }

  /**
   * Starts a job that returns a `Stream` or an iterable, and gives its items. The job is never more than 16 items ahead
   * of its readers, so read the stream to its end or drop it, which aborts the job. `next()` is cancel-safe.
   */
  stream<Args extends unknown[], R extends AsyncIterable<unknown> | Iterable<unknown>>(
    fn: ((...args: Args) => R | PromiseLike<R>) & NoCoroutine<R>,
    ...args: NoInfer<SendableList<Args>>
  ): Stream<JobItem<R>> {
    return this.#streams.add((id) => this.#loop("pool.stream", fn, (code) => [id, code, args]));
  }

  /** Waits for room under `maxPending`, and holds it: `pool.spawnWith({ permit: await pool.reserve() }, fn)`. */
  reserve(): Reservation {
    return this.#capacity.reserve();
  }

  /** Plain counters, read from shared memory without disturbing the workers. */
  stats(): PoolStats {
    const { sharedState, pending } = this.#context;
    const now = performance.now();
    const all = sharedState.threads.slice(1).map(({ counts }) => counts);
    const total = (count: Count): number => all.reduce((sum, counts) => sum + counts[count], 0);
    return {
      workers: all.map((counts) => statsOf(counts, now)),
      pending,
      started: total(Count.Admitted),
      queuedMs: total(Count.QueuedMs),
      deaths: this.#workers.deaths,
      threads: this.#workers.threadCount,
    };
  }

  /** Every live task of every worker. A worker that has not answered within `timeoutMs` (1,000) is given as stuck. */
  async dump(options: { timeoutMs?: number } = {}): Promise<PoolDump> {
    return this.#inspector.dump(timeoutOf(options, "pool.dump", ANSWER_MS));
  }

  /** @internal Why no job can run any more, once every worker is gone for good. */
  get loss(): Error | undefined {
    return this.#workers.lossAt(0);
  }

  /** @internal */
  get inspector(): Inspector {
    return this.#inspector;
  }

  /** Refuses new jobs, lets the accepted ones finish, and stops the workers. After `timeoutMs` it terminates. */
  async close(options: { timeoutMs?: number } = {}): Promise<void> {
    const timeoutMs = timeoutOf(options, "pool.close", Infinity);
    this.#capacity.close();
    const giveUp = (): unknown => this.#terminate(`the pool did not close within ${timeoutMs} ms`);
    const timer = timeoutMs > LONGEST_TIMEOUT_MS ? undefined : setTimeout(giveUp, timeoutMs);
    if (this.#context.pending > 0) await new Promise<void>((resolve) => this.#whenIdle.push(resolve));
    await this.#stop(true);
    clearTimeout(timer);
    this.#context.arena.releaseIdle();
    this.#context.bufferRegistry.releaseIdle();
  }

  /** For `await using`: the same as `close()`. */
  [asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Cancels every unfinished job now, and stops the workers wherever they are: no `finally` block runs on a thread. */
  terminate(): Promise<void> {
    return this.#terminate("the pool was terminated");
  }

  #terminate(reason: string): Promise<void> {
    this.#capacity.close();
    // What has finished keeps its result, also if that came by message.
    this.#context.listener.check();
    const stopped = this.#stop(false);
    for (const job of this.#context.jobTable.jobs()) job.finish(Ending.Cancelled, reason);
    return stopped;
  }

  async #stop(gently: boolean): Promise<void> {
    await host.withoutAsyncContext(() => this.#workers.stop(gently));
    this.#asyncContext = undefined;
  }

  /** Spawns the built-in job `who` on the user's `fn`, and under its name. */
  #loop<T>(who: keyof typeof BUILT_IN_JOBS, fn: unknown, argsFor: (code: number) => unknown[]): Job<T> {
    const { registry } = this.#context;
    const code = registry.codeOf(fn, who);
    return this.#submit(who, BUILT_IN_JOBS[who], argsFor(code), { name: registry.names[code] });
  }

  /** Makes a job and queues it. `who` names the caller in errors. */
  #submit<T>(who: string, fn: unknown, args: unknown[], options?: JobOptions): Job<T> {
    const context = this.#context;
    const workers = this.#workers;
    const { jobTable, listener } = context;
    const code = context.registry.codeOf(fn, who);
    this.#capacity.check(who, options?.permit);
    const queue = options === undefined ? this.#queues[0][NORMAL] : this.#queueFor(who, options);
    const job = new Job<T>(context, context.admit(), code, queue.id >> 2, queue.thread);
    this.#capacity.available--;
    const now = performance.now();
    if (context.pending === 1) context.expectResult(now);
    job.spawnedAt = timestamp(now);
    job.asyncContext = environment.captureAsyncContext();
    if (options !== undefined) job.configure(options);
    const loss = workers.lossAt(queue.thread);
    if (loss !== undefined) job.finish(Ending.Failed, loss);
    // Jobs that have finished give their blocks back, which are then still in the cache. And a long loop of spawns would
    // otherwise leave the workers idle, with every slot holding an unread result.
    if (context.arena.blocksInUse > 0 || queue.backlog.size > 0) listener.check();
    const sendsAhead = options !== undefined && this.#sendsAhead(options, queue);
    if (job.settled || !job.load(args, options?.transfer as Transferable[] | undefined, sendsAhead)) return job;
    jobTable.submit(job, queue, sendsAhead);
    workers.onSubmit(queue.thread);
    if (context.pending > 0 && workers.listener.list === undefined) {
      workers.listener.start(listener.seen);
      listenOnEventLoop();
    }
    return job;
  }

  #queueFor(who: string, options: JobOptions): SubmitQueue {
    const bound = checkJobOptions(options, who, this.#queues.length - 1);
    const level = levelOf(options.priority);
    return this.#queues[bound || (this.#isEager(options) ? this.#receiver(level) : 0)][level];
  }

  #isEager(options: JobOptions): boolean {
    return this.#settings.eagerTransfer && (options.transfer?.length ?? 0) > 0;
  }

  /** A job that has to wait for a slot or for its worker keeps its natives. */
  #sendsAhead(options: JobOptions, queue: SubmitQueue): boolean {
    if (queue.thread === 0 || !this.#isEager(options) || queue.backlog.size > 0) return false;
    return this.#context.jobTable.hasRoom(queue) && this.#workers.stateAt(queue.thread) === "ready";
  }

  /** Of the workers that are ready for a job's arguments, the one with the fewest jobs, or 0 if there is none. */
  #receiver(level: number): number {
    let [receiver, fewest] = [0, Infinity];
    for (let thread = 1; thread < this.#queues.length; thread++) {
      const jobs =
        this.#queues[thread][level].slotsInUse + this.#context.sharedState.threads[thread].counts[Count.Load];
      if (jobs < fewest && this.#workers.stateAt(thread) === "ready") [receiver, fewest] = [thread, jobs];
    }
    return receiver;
  }

  #report(error: unknown, where: string, job?: Job<unknown>): void {
    const { onError } = this.#settings;
    inAsyncContext(job?.asyncContext ?? this.#asyncContext, () => handleError(onError, error, job, where));
  }
}

function timeoutOf(options: { timeoutMs?: number }, who: string, usual: number): number {
  checkOptions(options, `${who}({ timeoutMs: 1000 })`, ["timeoutMs"]);
  const { timeoutMs = usual } = options;
  return checkBudgetMs(timeoutMs, `${who}: timeoutMs`);
}

function toList(items: Iterable<unknown>, who: string): unknown[] {
  if (typeof items?.[Symbol.iterator] === "function") return Array.from(items);
  throw new TypeError(`${who}: items must be an array or another iterable, not ${show(items)}.`);
}
