// Drives a pool in rounds. Each drains before the next, since steady traffic would make up for a lost wake-up.

import { inspect } from "node:util";
import type { Priority } from "rouse";
import { Pool } from "rouse/pool";
import { seededRandom } from "../../testing/random-queue.js";
import { ELDERS, WORKERS } from "./cells.js";
import * as jobs from "./jobs.js";
import { fatal, huge, KINDS, type Kind, type Roll, stuck } from "./kinds.js";
import { Ledger } from "./ledger.js";
import { Lives } from "./lives.js";
import { FEWEST_SAMPLES, findGrowth, liveHeapMb, type Sample } from "./memory.js";

const PRIORITIES: Priority[] = ["critical", "high", "normal", "normal", "low"];
const SAMPLE_EVERY_MS = 10_000;
const JOBS_PER_DEATH = 400;
const JOBS_PER_ABORT = 10;
/** Each is as likely as a worker's termination from outside. */
const RARE_KINDS = Object.entries({ fatal, stuck, huge });
/** Long enough that no job which heeds its abort is taken for a stuck one, on a loaded machine. */
const KILL_AFTER_MS = 5000;

/** What to run. The seed fixes the jobs, but not how the threads interleave. */
export interface Plan {
  seconds: number;
  seed: number;
  /** How long a job may stay unsettled. */
  stallSeconds: number;
  log(line: string): void;
  kinds?: Record<string, Kind>;
}

/** Runs until the time is up or a fault is found, and gives the faults. */
export async function soak(plan: Plan): Promise<string[]> {
  return await new Soak(plan).run();
}

class Soak {
  readonly #plan: Plan;
  readonly #roll: Roll;
  readonly #faults: string[] = [];
  readonly #samples: Sample[] = [];
  readonly #lives = new Lives((fault) => this.#fail(fault));
  readonly #ledger = new Ledger(this.#lives, (fault) => this.#fail(fault));
  /** Ends the present wait. */
  #interrupt = (): void => {};

  constructor(plan: Plan) {
    const random = seededRandom(plan.seed);
    this.#plan = plan;
    this.#roll = (limit) => Math.floor(random() * limit);
  }

  async run(): Promise<string[]> {
    const { seconds, stallSeconds, log } = this.#plan;
    const pool = await Pool.start({
      jobs,
      workers: WORKERS,
      killAfterMs: KILL_AFTER_MS,
      eagerTransfer: this.#plan.seed % 2 === 1,
      createWorker: () => this.#lives.createWorker(),
      onError: (error) => {
        if (!this.#lives.explains(error, 0)) this.#fail(`stray error: ${inspect(error)}`);
      },
    });
    const watchdog = setInterval(() => this.#ledger.checkOverdue(stallSeconds * 1000, pool.stats().pending), 100);
    const start = performance.now();
    const elapsed = (): number => performance.now() - start;
    while (elapsed() < seconds * 1000 && this.#faults.length === 0) {
      if (elapsed() > (this.#samples.length + 1) * SAMPLE_EVERY_MS)
        await this.#within("weighing", this.#sample(pool, elapsed()));
      else await this.#round(pool);
    }
    clearInterval(watchdog);
    this.#faults.push(...findGrowth(this.#samples));
    log(`totals: ${this.#counts(pool)}`);
    if (this.#samples.length < FEWEST_SAMPLES) log("The run was too short to judge its memory.");
    const faults = this.#faults;
    this.#lives.closing = true;
    if (faults.length === 0) await this.#within("closing", pool.close());
    // The jobs that termination cancels are no further faults.
    const found = [...faults];
    await this.#within("terminating", pool.terminate());
    return found.length > 0 ? found : faults;
  }

  /** Keeps up to 256 jobs in flight, until a few times as many have settled. */
  async #round(pool: Pool): Promise<void> {
    const width = 2 ** this.#roll(9);
    let unspawned = width * this.#roll(4);
    let unsettled = width + unspawned;
    await new Promise<void>((resolve) => {
      this.#interrupt = resolve;
      const onSettled = (): void => {
        if (--unsettled === 0) resolve();
        else if (unspawned-- > 0 && this.#faults.length === 0) this.#spawn(pool, onSettled);
      };
      for (let n = 0; n < width; n++) this.#spawn(pool, onSettled);
    });
    const { pending } = pool.stats();
    if (unsettled === 0 && pending !== 0)
      this.#fail(`every job has settled, but the pool counts ${pending} as pending`);
  }

  #spawn(pool: Pool, onSettled: () => void): void {
    const roll = this.#roll;
    const kinds = Object.entries(this.#plan.kinds ?? KINDS);
    const death = roll(2 * JOBS_PER_DEATH);
    const [name, kind] = RARE_KINDS[death] ?? kinds[roll(kinds.length)];
    const options = { priority: PRIORITIES[roll(PRIORITIES.length)] };
    const entry = this.#ledger.open(name, (id) => kind({ pool, id, roll, options }), onSettled);
    if (death === RARE_KINDS.length) this.#lives.kill(roll);
    if (entry.handle.abort === undefined || !(entry.needsAbort || roll(JOBS_PER_ABORT) === 0)) return;
    const abort = (): void => {
      entry.aborted = true;
      entry.handle.abort?.();
    };
    const delay = roll(12);
    if (delay === 0) abort();
    else if (delay < 4) setImmediate(abort);
    else setTimeout(abort, delay - 3);
  }

  async #sample(pool: Pool, elapsedMs: number): Promise<void> {
    const heaps = await Promise.all(
      Array.from({ length: ELDERS }, (_, worker) => pool.spawnWith({ worker }, jobs.weigh)),
    );
    const sample = {
      "main heap": liveHeapMb(),
      "worker heap": Math.max(...heaps),
      process: process.memoryUsage.rss() / 2 ** 20,
    };
    this.#samples.push(sample);
    const memory = Object.entries(sample).map(([name, mb]) => `${name} ${mb.toFixed(1)} MB`);
    this.#plan.log(`${Math.round(elapsedMs / 1000)} s: ${this.#counts(pool)}; ${memory.join(", ")}`);
  }

  #counts(pool: Pool): string {
    const steals = pool.stats().workers.reduce((sum, worker) => sum + worker.steals, 0);
    const counts = { ...this.#ledger.totals, steals, deaths: this.#lives.deaths };
    return Object.entries(counts)
      .map(([name, count]) => `${count} ${name}`)
      .join(", ");
  }

  /** Waits for something that the ledger does not watch. */
  async #within(what: string, work: Promise<void>): Promise<void> {
    const timer = setTimeout(() => this.#fail(`stall: ${what} did not end`), this.#plan.stallSeconds * 1000);
    await new Promise<void>((resolve) => {
      this.#interrupt = resolve;
      work.then(resolve, (error) => this.#fail(`${what} failed: ${inspect(error)}`));
    });
    clearTimeout(timer);
  }

  #fail(fault: string): void {
    this.#faults.push(fault);
    this.#interrupt();
  }
}
