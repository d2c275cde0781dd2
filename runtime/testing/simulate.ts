import { checkNotAsync } from "../../src/future/own.js";
import type { Coroutine, Output, Pollable } from "../../src/future/poll.js";
import type { Task } from "../../src/task/task.js";
import { ManualClock } from "../../src/time/clock.js";
import { checkCount, checkLimit, show } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import { DeadlockError, listTasks } from "../executor/dump.js";
import { Executor } from "../executor/executor.js";
import { showError } from "./contract.js";
import { FRAME_MS } from "./frames.js";
import { RandomQueue, seededRandom } from "./random-queue.js";
import { TimedFrames } from "./timed-frames.js";

/** Options of `simulate`. */
export interface SimulateOptions {
  /** A whole number from 0 that decides the order of the tasks, and what `random` gives. Default: 0. */
  seed?: number;
  /** The polls after which a program counts as one that never ends. Default: 1,000,000. */
  maxPolls?: number;
}

/** Options of `explore`. Its `seed` is the first, and each run takes the next. */
export interface ExploreOptions extends SimulateOptions {
  /** How many seeds to try. Default: 100. */
  runs?: number;
}

/** What `explore` throws. `cause` is what `simulate` throws with that seed. */
export class SeedError extends Error {
  override name = "SeedError";

  constructor(
    /** The seed that failed. Give it to `simulate` to replay the run. */
    readonly seed: number,
    cause: unknown,
  ) {
    super(`Seed ${seed} fails. Replay it with simulate(main, { seed: ${seed} }).\n${showError(cause)}`, { cause });
  }
}

class Simulation {
  private readonly clock = new ManualClock();
  private readonly executor = new Executor({
    debug: false,
    clock: this.clock,
    onError: (cause, task) => {
      const what = task.state === "failed" ? "failed, and nobody joined it" : "had an error that nobody could catch";
      this.unhandled ??= new Error(`simulate: ${(task as Task).label} ${what}: ${showError(cause)}`, {
        cause,
      });
    },
  });
  private unhandled: Error | undefined = undefined;

  constructor(
    random: () => number,
    private pollsLeft: number,
  ) {
    this.executor.scheduler.queue = new RandomQueue(random);
    this.executor.scheduler.makeFrames = () => new TimedFrames(FRAME_MS);
  }

  run<T>(main: () => Pollable<T> | Coroutine<T>): T {
    const task = this.executor.spawn(main, { name: "main" }) as Task<T>;
    task.markSeen();
    let result: T;
    try {
      this.runUntil(() => task.settled);
      result = task.result();
    } catch (error) {
      try {
        this.shutDown();
      } catch {
        // What goes wrong in a program that has failed must not hide why it did.
      }
      throw error;
    }
    this.shutDown();
    return result;
  }

  private shutDown(): void {
    this.executor.shutdown();
    this.runUntil(() => this.executor.size === 0);
  }

  private runUntil(isOver: () => boolean): void {
    const { executor } = this;
    for (this.throwUnhandled(); !isOver(); this.throwUnhandled()) {
      if (this.pollsLeft === 0) throw this.endless();
      if (!executor.scheduler.hasWork()) {
        const deadline = executor.nextDeadline;
        if (deadline === undefined) throw this.deadlock();
        this.clock.advanceTo(deadline);
      }
      this.pollsLeft -= executor.tick({ maxPolls: this.pollsLeft });
    }
  }

  private throwUnhandled(): void {
    const { unhandled } = this;
    this.unhandled = undefined;
    if (unhandled !== undefined) throw unhandled;
  }

  private deadlock(): Error {
    return new DeadlockError(
      `simulate: at ${this.clock.now()} ms, nothing is left that can wake these tasks. ` +
        "Promises, I/O and other threads have no part in a simulation: stand in for them with sleep or a channel.",
      this.executor.dump(),
    );
  }

  private endless(): Error {
    const message =
      `simulate: the program has used up maxPolls, at ${this.clock.now()} ms. Time passes only while no task is ` +
      "ready, so a loop must wait, not spin. If the program is just long, raise maxPolls.";
    return new Error(listTasks(message, this.executor.dump()));
  }
}

function checkArguments(who: string, main: unknown, options: SimulateOptions): Required<SimulateOptions> {
  if (typeof main !== "function") {
    throw new TypeError(
      `${who} takes a function that starts the program anew, such as a function*, not ${show(main)}.`,
    );
  }
  checkNotAsync(main);
  const known = who === "explore" ? ["seed", "maxPolls", "runs"] : ["seed", "maxPolls"];
  const { seed = 0, maxPolls = 1_000_000 } = checkOptions(options, `${who}(main, { seed: 1 })`, known);
  if (checkCount(seed, `${who}: seed`, 0) > Number.MAX_SAFE_INTEGER) {
    throw new RangeError(`${who}: seed must be at most Number.MAX_SAFE_INTEGER, not ${seed}.`);
  }
  return { seed, maxPolls: checkLimit(maxPolls, `${who}: maxPolls`, 1) };
}

/**
 * Runs `main` in virtual time, with ready tasks in a random order that `seed` decides, and returns its result. Tasks
 * that it leaves are cancelled, and clean up. Throws its error, `DeadlockError`, or the first error that would reach
 * `onError`. `random` stands in for `Math.random`, so that the same seed gives the same run.
 */
export function simulate<F extends Pollable<unknown> | Coroutine<unknown>>(
  main: (random: () => number) => F,
  options: SimulateOptions = {},
): Output<F> {
  const { seed, maxPolls } = checkArguments("simulate", main, options);
  const random = seededRandom(seed);
  return new Simulation(random, maxPolls).run(() => main(random)) as Output<F>;
}

/** Simulates `main` with one seed after another. At the first that fails, it prints the seed and throws `SeedError`. */
export function explore(
  main: (random: () => number) => Pollable<unknown> | Coroutine<unknown>,
  options: ExploreOptions = {},
): void {
  const { seed: first, maxPolls } = checkArguments("explore", main, options);
  const { runs = 100 } = options;
  checkCount(runs, "explore: runs", 1);
  for (let run = 0; run < runs; run++) {
    const seed = first + run;
    try {
      simulate(main, { seed, maxPolls });
    } catch (cause) {
      const error = new SeedError(seed, cause);
      console.error(error.message);
      throw error;
    }
  }
}
