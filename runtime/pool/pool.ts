import { performance } from "#host";
import { Dense } from "../../src/shared/codec/encode.js";
import type { Stream } from "../../src/stream/stream.js";
import type { JoinHandle } from "../../src/task/handle.js";
import { checkCount, show } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import { checkBudgetMs } from "../executor/budget.js";
import type { PoolDump } from "./inspect/dump.js";
import { ANSWER_MS, type Inspector } from "./inspect/inspector.js";
import { Office } from "./office.js";
import { type JobOptions, type PoolOptions, resolveOptions } from "./options.js";
import { BUILT_IN_JOBS } from "./parallel/built-ins.js";
import type { WorkerStats } from "./shared/metrics.js";
import type { Job } from "./submit/job.js";
import type { JobItem, JobResult, NoCoroutine, Sendable, SendableList } from "./types.js";
import { serving } from "./worker/this-thread.js";

/** What a pool's workers have done, and what is left. */
export interface PoolStats {
  workers: WorkerStats[];
  /** Jobs that were spawned and have not settled. Forks are not counted. */
  pending: number;
}

/** Runs jobs on real threads, which steal work from each other. */
export class Pool {
  readonly #office: Office;

  private constructor(office: Office) {
    this.#office = office;
  }

  /** Starts the workers, and resolves once each has loaded the jobs. */
  static async start(options: PoolOptions): Promise<Pool> {
    if (serving() === "loading") {
      throw new Error(
        "The jobs module calls Pool.start as it loads, so each worker would too. Give it a file of its own.",
      );
    }
    const office = new Office(resolveOptions(options));
    await office.start();
    return new Pool(office);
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
    if (typeof options === "function") this.#office.checkOptions("pool.spawnWith", options);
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
    const reduceCode = this.#office.registry.codeOf(reduce, "pool.mapReduce");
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
    return this.#office.streams.add((id) => this.#loop("pool.stream", fn, (code) => [id, code, args]));
  }

  /** Plain counters, read from shared memory without disturbing the workers. */
  stats(): PoolStats {
    const { sharedState, pending } = this.#office;
    const now = performance.now();
    return { workers: sharedState.threads.slice(1).map(({ metrics }) => metrics.read(now)), pending };
  }

  /** Every live task of every worker. A worker that has not answered within `timeoutMs` (1,000) is given as stuck. */
  async dump(options: { timeoutMs?: number } = {}): Promise<PoolDump> {
    return this.inspector.dump(timeoutOf(options, "pool.dump", ANSWER_MS));
  }

  /** @internal */
  get inspector(): Inspector {
    return this.#office.inspector;
  }

  /** Refuses new jobs, lets the accepted ones finish, and stops the workers. After `timeoutMs` it terminates. */
  async close(options: { timeoutMs?: number } = {}): Promise<void> {
    await this.#office.close(timeoutOf(options, "pool.close", Infinity));
  }

  /** Cancels every unfinished job now, and stops the workers wherever they are: no `finally` block runs there. */
  terminate(): Promise<void> {
    return this.#office.terminate("the pool was terminated");
  }

  /** Spawns the built-in job `who` on the user's `fn`, and under its name. */
  #loop<T>(who: keyof typeof BUILT_IN_JOBS, fn: unknown, argsFor: (code: number) => unknown[]): Job<T> {
    const { registry } = this.#office;
    const code = registry.codeOf(fn, who);
    return this.#submit(who, BUILT_IN_JOBS[who], argsFor(code), { name: registry.names[code] }) as Job<T>;
  }

  #submit<T>(who: string, fn: unknown, args: unknown[], options?: JobOptions): JoinHandle<T> {
    return this.#office.submit(who, this.#office.registry.codeOf(fn, who), args, options) as JoinHandle<T>;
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
