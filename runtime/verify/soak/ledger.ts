// Accounts for every job, from its spawn to its one outcome.

import { inspect, isDeepStrictEqual } from "node:util";
import { CancelledError } from "rouse";
import { tallyOf } from "./cells.js";
import type { Trial } from "./kinds.js";
import type { Lives } from "./lives.js";

/** An unsettled job. */
export interface Entry extends Trial {
  id: number;
  kind: string;
  aborted: boolean;
  deathsBefore: number;
  startedAt: number;
}

const brief = (value: unknown): string =>
  inspect(value, { maxArrayLength: 8, maxStringLength: 200, breakLength: Infinity });

/** The books of one soak. */
export class Ledger {
  readonly totals = { spawned: 0, right: 0, cancelled: 0, crashed: 0, steps: 0 };
  readonly #open = new Map<number, Entry>();
  readonly #lives: Lives;
  readonly #onFault: (fault: string) => void;

  constructor(lives: Lives, onFault: (fault: string) => void) {
    this.#lives = lives;
    this.#onFault = onFault;
  }

  /** Starts a job and judges its outcome, after which it calls `onSettled`. */
  open(kind: string, start: (id: number) => Trial, onSettled: () => void): Entry {
    const id = this.totals.spawned++;
    Atomics.store(this.#lives.steps, tallyOf(id), 0);
    const entry = {
      ...start(id),
      id,
      kind,
      aborted: false,
      deathsBefore: this.#lives.deaths,
      startedAt: performance.now(),
    };
    this.#open.set(id, entry);
    const close = (fault: string | undefined): void => {
      if (!this.#open.delete(id)) this.#onFault(`settled twice: job ${id} (${kind})`);
      else if (fault === undefined) onSettled();
      else this.#onFault(`${fault}: job ${id} (${kind})`);
    };
    entry.handle.then(
      (value) => close(this.#judgeValue(entry, value) ?? this.#judgeSteps(entry, entry.steps)),
      (error) => close(this.#judgeError(entry, error) ?? this.#judgeSteps(entry, 0)),
    );
    return entry;
  }

  /** Reports the jobs that are older than `limitMs`. They are lost if the pool itself has none `pending`. */
  checkOverdue(limitMs: number, pending: number): void {
    for (const { id, kind, startedAt, aborted, steps } of this.#open.values()) {
      if (performance.now() - startedAt <= limitMs) return;
      const progress = `${Atomics.load(this.#lives.steps, tallyOf(id))} of ${steps} steps${aborted ? ", aborted" : ""}`;
      this.#onFault(`${pending === 0 ? "lost job" : "stall"}: job ${id} (${kind}) is unsettled after ${progress}`);
    }
  }

  #judgeValue({ read, expected }: Entry, value: unknown): string | undefined {
    const actual = read === undefined ? value : read();
    if (!isDeepStrictEqual(actual, expected)) return `wrong result, ${brief(actual)} for ${brief(expected)}`;
    this.totals.right++;
  }

  #judgeError({ aborted, catches, deathsBefore }: Entry, error: unknown): string | undefined {
    const uncaught = error instanceof RangeError && error.message === catches;
    if (aborted && (error instanceof CancelledError || uncaught)) this.totals.cancelled++;
    else if (this.#lives.explains(error, deathsBefore)) this.totals.crashed++;
    else return `unexplained failure${aborted ? " after an abort" : ""}, ${brief(error)}`;
  }

  #judgeSteps({ id, steps }: Entry, fewest: number): string | undefined {
    const made = Atomics.load(this.#lives.steps, tallyOf(id));
    this.totals.steps += made;
    if (made < fewest || made > steps) return `work skipped or doubled, ${made} steps for ${steps}`;
  }
}
