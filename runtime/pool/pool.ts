import { show } from "../../src/future/errors.js";
import type { JoinHandle } from "../../src/future/handle.js";
import { checkBudgetMs } from "../executor/budget.js";
import type { WorkerStats } from "./meter.js";
import { Office } from "./office.js";
import { type JobOptions, type PoolOptions, settle } from "./options.js";
import type { JobResult, SendableList } from "./types.js";
import { here } from "./worker.js";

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
    if (here.worker !== undefined && here.worker.catalog === undefined) {
      throw new Error(
        "The jobs module calls Pool.start as it loads, so each worker would too. Give it a file of its own.",
      );
    }
    const office = new Office(settle(options));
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

  /** Plain counters, read from shared memory without disturbing the workers. */
  stats(): PoolStats {
    const { board, pending } = this.#office;
    const now = performance.now();
    return { workers: board.desks.slice(1).map(({ meter }) => meter.read(now)), pending };
  }

  /** Refuses new jobs, lets the accepted ones finish, and stops the workers. After `timeoutMs` it terminates. */
  async close(options: { timeoutMs?: number } = {}): Promise<void> {
    if (typeof options !== "object" || options === null) {
      throw new TypeError(`pool.close takes options, as in pool.close({ timeoutMs: 1000 }), not ${show(options)}.`);
    }
    const { timeoutMs = Infinity } = options;
    await this.#office.close(checkBudgetMs(timeoutMs, "pool.close: timeoutMs"));
  }

  /** Cancels every unfinished job now, and stops the workers wherever they are: no `finally` block runs there. */
  terminate(): Promise<void> {
    return this.#office.terminate("the pool was terminated");
  }

  #submit<T>(who: string, fn: unknown, args: unknown[], options?: JobOptions): JoinHandle<T> {
    return this.#office.submit(who, this.#office.catalog.codeOf(fn, who), args, options) as JoinHandle<T>;
  }
}
