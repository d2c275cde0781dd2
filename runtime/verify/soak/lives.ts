// Starts and kills the workers, and remembers which deaths can explain a crash.

import { Worker } from "node:worker_threads";
import { type Cells, DOOMED, ELDERS, INDEX, STEPS, sharedInts, TALLIES } from "./cells.js";
import type { Roll } from "./kinds.js";

/** The pool gives a place up if its workers keep dying before they have run a job, so the young are spared. */
const COMING_OF_AGE = 100;

/** The workers of one soak. */
export class Lives {
  readonly steps = sharedInts(TALLIES);
  /** How many workers have exited as planned. It also serves as a clock. */
  deaths = 0;
  /** Set when the pool is told to stop, from when on every exit is expected. */
  closing = false;
  readonly #living = new Map<Worker, Int32Array>();
  /** By worker index, `deaths` just after its latest. */
  readonly #diedAt: number[] = [];
  readonly #onFault: (fault: string) => void;

  constructor(onFault: (fault: string) => void) {
    this.#onFault = onFault;
  }

  /** For `Pool.start`. */
  createWorker(): Worker {
    const life = sharedInts(3);
    const workerData: Cells = { steps: this.steps, life };
    const worker = new Worker(new URL("./worker.js", import.meta.url), { workerData });
    let cause: unknown;
    this.#living.set(worker, life);
    worker.on("error", (error) => {
      cause = error.stack;
    });
    return worker.once("exit", (code) => {
      this.#living.delete(worker);
      if (Atomics.load(life, DOOMED)) this.#diedAt[Atomics.load(life, INDEX)] = ++this.deaths;
      else if (!this.closing) this.#onFault(`unplanned death of a worker: ${cause ?? `exit code ${code}`}`);
    });
  }

  /** Stops some worker at whichever instruction it has reached. */
  kill(roll: Roll): void {
    const [worker, life] = [...this.#living][roll(this.#living.size)] ?? [];
    if (life === undefined || Atomics.load(life, INDEX) < ELDERS || Atomics.load(life, STEPS) < COMING_OF_AGE) return;
    Atomics.store(life, DOOMED, 1);
    worker.terminate();
  }

  /** Whether `error` reports a worker that is dying, or has died since `deaths` was `since`. */
  explains(error: unknown, since: number): boolean {
    if (!(error instanceof Error) || error.name !== "WorkerCrashedError") return false;
    const index = Number(/^Worker (\d+) died/.exec(error.message)?.[1]);
    const isDying = (life: Int32Array): boolean =>
      Atomics.load(life, DOOMED) === 1 && Atomics.load(life, INDEX) === index;
    return this.#diedAt[index] > since || [...this.#living.values()].some(isDying);
  }
}
