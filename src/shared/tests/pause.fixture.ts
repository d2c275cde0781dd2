// Stops an operation between two of its atomic steps and runs other code there, as another thread could.

const STEPS = ["load", "store", "compareExchange", "exchange", "add", "sub", "and", "or", "xor"] as const;
const STEP_LIMIT = 100_000;
const DEATH = Symbol("death");

/** Calls `gap` before and after each atomic step of `body`. Throws if `body` spins. */
function watch<T>(body: () => T, gap: () => void): T {
  const atomics = Atomics as any;
  const originals = STEPS.map((name) => [name, atomics[name]] as const);
  let steps = 0;
  for (const [name, original] of originals) {
    atomics[name] = (...args: unknown[]) => {
      if (++steps > STEP_LIMIT) throw new Error("An operation is waiting for one that has stopped");
      gap();
      const result = original(...args);
      gap();
      return result;
    };
  }
  try {
    return body();
  } finally {
    for (const [name, original] of originals) atomics[name] = original;
  }
}

/** One place at which to stop an operation. If the operation is too short to get there, it stops at its end. */
export class Stop {
  reached = false;

  constructor(readonly gap: number) {}

  /** Runs `operation`, with all of `meanwhile` in the middle of it. */
  pause<T>(operation: () => T, meanwhile: () => void): T {
    let gaps = 0;
    const result = watch(operation, () => {
      if (gaps++ !== this.gap) return;
      this.reached = true;
      meanwhile();
    });
    if (gaps <= this.gap) meanwhile();
    return result;
  }

  /** Stops `count` runs of `operation` here, as on that many threads, and runs `meanwhile` before any goes on. */
  pauseMany(count: number, operation: () => unknown, meanwhile: () => void): void {
    if (count === 0) meanwhile();
    else this.pause(operation, () => this.pauseMany(count - 1, operation, meanwhile));
  }

  /** Runs `operation` up to here, and never any further. */
  kill(operation: () => unknown): void {
    try {
      this.pause(operation, () => {
        throw DEATH;
      });
    } catch (error) {
      if (error !== DEATH) throw error;
    }
  }
}

/** Runs `scenario` once for every place at which its operation can stop. */
export function atEveryStop(scenario: (stop: Stop) => void): void {
  for (let gap = 0; ; gap++) {
    const stop = new Stop(gap);
    scenario(stop);
    if (stop.reached) continue;
    if (gap === 0) throw new Error("The operation made no atomic step, so the scenario never stopped it.");
    return;
  }
}

/** Runs `body`, and throws instead of hanging if it spins. */
export const withoutWaiting = <T>(body: () => T): T => watch(body, () => {});
