// Each run adds one hardship to a run that has passed, so a difference has one cause, and the error can name it.

import type { Continuation } from "../../src/future/future.js";
import { checkNotAsync, ownReturned } from "../../src/future/own.js";
import type { Output, Pollable } from "../../src/future/poll.js";
import { checkFlag, checkFunction, show } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import { checkBudgetMs } from "../executor/budget.js";
import { type ContractRule, showError } from "./contract.js";
import { abridge, spellOutcome } from "./outcome.js";
import { type Plan, Run } from "./run.js";
import type { Trial } from "./trial.js";

/** Options of `checkFuture`. */
export interface CheckOptions<T> {
  /** Checks the result of each run that finishes. Without `error`, the future must not fail. */
  result?: (value: T) => unknown;
  /** Checks the error of each run that finishes. Without `result`, the future must fail. */
  error?: (error: unknown) => unknown;
  /** The future never finishes, by design, so there is no `result` or `error` to check. Default: false. */
  endless?: boolean;
  /** The real milliseconds that a future gets to be woken when no event or timer is left. Default: 1000. */
  waitMs?: number;
}

/** Options that have been checked. */
type Settings<T> = CheckOptions<T> & { waitMs: number };

const MOST_STEPS = 50_000;
const ENDLESS_STEPS = 100;
/** Each drop takes a run of its own, so a long run is dropped only in its first and last steps. */
const DROPS = { first: 100, last: 3 };

const PLAIN: Plan = { title: "a poll for each wake" };
const SPURIOUS: Plan = { title: "spurious polls", spurious: "at once" };
const SPURIOUS_LATER: Plan = { title: "spurious polls after events and between timers", spurious: "later" };
const NEW_WAKERS: Plan = {
  title: "spurious polls, and a new waker at each poll",
  spurious: "at once",
  newWakers: true,
};

/** From 0, a duration and the time at which it ends are the same number. This start is later than any usual duration. */
const LATE_START_MS = 10_000_000_000;
const LATE: Plan = { title: `a clock that starts at ${LATE_START_MS} ms`, startTime: LATE_START_MS };
/** A future that sets this many timers for one time in the past is spinning. */
const PAST_TIMERS = 10;

/** How and when a run finished. A part that differs between two plain runs is left out. */
interface Finish {
  outcome?: string;
  moment?: string;
}

class Check<T> {
  /** What every run is held to. */
  private usual: Finish = {};
  /** A future that waits in real time is watched for that long after its end. */
  private lingerMs = 0;
  private mostSteps = MOST_STEPS;

  constructor(
    private readonly make: (trial: Trial) => Pollable<T>,
    private readonly options: Settings<T>,
  ) {}

  async all(): Promise<void> {
    const first = await this.toEnd(PLAIN);
    const { finish } = await this.toEnd(PLAIN);
    if (finish.outcome === first.finish.outcome) this.usual.outcome = finish.outcome;
    if (finish.moment === first.finish.moment) this.usual.moment = finish.moment;
    // The harder runs take several steps for each of a plain run's.
    this.mostSteps = 1000 + 10 * first.steps;
    await this.toEnd(SPURIOUS);
    await this.toEnd(SPURIOUS_LATER);
    const hardest = await this.toEnd(NEW_WAKERS);
    await this.dropAtEachStep(PLAIN, first.steps);
    await this.dropAtEachStep(NEW_WAKERS, hardest.steps);
    if (first.setTimers) await this.startLate();
  }

  /**
   * A correct future or test may count on a clock that starts at 0. So this run fails only if a timer in the past makes
   * the future spin or hang. The test's events and checks are still called, as they may clean up.
   */
  private async startLate(): Promise<void> {
    let run: Run<T>;
    try {
      run = new Run(this.make, LATE);
    } catch {
      return;
    }
    const { endless, waitMs } = this.options;
    const ignore = (): undefined => undefined;
    try {
      const end = await run.play(endless ? ENDLESS_STEPS : this.mostSteps, endless ? 0 : waitMs).catch(ignore);
      const least = end === "stuck" && !endless ? 1 : PAST_TIMERS;
      for (const [time, count] of run.mockTask.timesSet) {
        if (time <= 0 || time >= LATE_START_MS || count < least) continue;
        const what = `The future called ctx.wakeAt(${time}) when the clock was past ${LATE_START_MS} ms, so it was woken too early.`;
        throw run.error({ rule: "past-timer", what });
      }
      if (run.mockTask.ending === undefined) run.mockTask.drop();
      await run.checkNothingLeft(this.lingerMs).catch(ignore);
      await run.checkAfter().catch(ignore);
    } finally {
      run.close();
    }
  }

  private async toEnd(plan: Plan): Promise<{ finish: Finish; steps: number; setTimers: boolean }> {
    const run = new Run(this.make, plan);
    try {
      const finish = this.options.endless ? await this.playEndless(run) : await this.playToFinish(run);
      await this.checkEnd(run);
      return { finish, steps: run.steps, setTimers: run.mockTask.timesSet.size > 0 };
    } finally {
      run.close();
    }
  }

  private async dropAtEachStep(plan: Plan, steps: number): Promise<void> {
    for (let step = 0; step < steps; step++) {
      if (step >= DROPS.first && step < steps - DROPS.last) continue;
      const when = step === 0 ? "before the first poll" : `after step ${step}`;
      const title = `${plan.title}, then a drop ${when}`;
      const run = new Run(this.make, { ...plan, title, undropped: this.usual.outcome });
      try {
        if ((await run.play(step, this.options.endless ? 0 : this.options.waitMs)) !== "finished") run.drop();
        await this.checkEnd(run);
      } finally {
        run.close();
      }
    }
  }

  private async playEndless(run: Run<T>): Promise<Finish> {
    const end = await run.play(ENDLESS_STEPS, 0);
    if (end === "finished") throw run.error({ rule: "expectation", what: "The future finished, but is endless." });
    if (end === "stuck" && run.mockTask.staleWoken) throw stuck(run);
    run.drop();
    return {};
  }

  private async playToFinish(run: Run<T>): Promise<Finish> {
    const end = await run.play(this.mostSteps, this.options.waitMs);
    if (end === "stuck") throw stuck(run);
    if (run.outcome === undefined) {
      throw run.error({ rule: blame(run, "no-end"), what: `The future had not finished after ${run.steps} steps.` });
    }
    if (run.plan === PLAIN) this.lingerMs = run.waitedMs;
    const finish = { outcome: spellOutcome(run.outcome), moment: run.moment };
    this.compare(run, finish);
    return finish;
  }

  private compare(run: Run<T>, { outcome, moment }: Required<Finish>): void {
    const usual = { outcome, moment, ...this.usual };
    if (outcome === usual.outcome && moment === usual.moment) return;
    // A future that looks at a flag now and then may rightly notice it at another time, if polled at another time.
    if (run.plan.spurious === "later" && moment !== usual.moment) return;
    throw run.error({
      rule: blame(run, "expectation"),
      what: `The future ${abridge(outcome)} ${moment}. In a plain run it ${abridge(usual.outcome)} ${usual.moment}.`,
    });
  }

  private async checkEnd(run: Run<T>): Promise<void> {
    if (run.outcome !== undefined) await this.checkOutcome(run, run.outcome);
    await run.checkNothingLeft(this.lingerMs);
    await run.checkAfter();
  }

  private async checkOutcome(run: Run<T>, outcome: PromiseSettledResult<T>): Promise<void> {
    const { result, error } = this.options;
    if (outcome.status === "fulfilled") {
      if (result !== undefined) return run.expect("result", () => result(outcome.value));
      if (error === undefined) return;
      throw run.error({ rule: "expectation", what: `The future ${abridge(spellOutcome(outcome))}, but should fail.` });
    }
    const cause: unknown = outcome.reason;
    if (error !== undefined) return run.expect("error", () => error(cause));
    // To fail is within the contract, but a future that crashes the same way in each run must not pass in silence.
    if (result === undefined && !(cause instanceof TypeError || cause instanceof ReferenceError)) return;
    const what = `The future threw ${showError(cause)}\n  If it should, pass a check of the error: { error: (error) => … }.`;
    throw run.error({ rule: "expectation", what, cause });
  }
}

/** The rule that the hardship of `run` tests, or `plain` if it has none. */
function blame({ plan }: Run<unknown>, plain: ContractRule): ContractRule {
  return plan.newWakers ? "stale-waker" : plan.spurious === undefined ? plain : "spurious-poll";
}

function stuck(run: Run<unknown>): Error {
  const what = run.mockTask.staleWoken
    ? "The future woke the waker of an earlier poll and not that of its latest, so its task would hang."
    : "The future returned Pending, and nothing woke it, so its task would hang.";
  return run.error({ rule: blame(run, "no-wake"), what });
}

function settingsOf<T>(options: CheckOptions<T>): Settings<T> {
  const {
    result,
    error,
    endless = false,
    waitMs = 1000,
  } = checkOptions(options, "checkFuture(make, { endless: true })", ["result", "error", "endless", "waitMs"]);
  if (result !== undefined) checkFunction(result, "checkFuture: result");
  if (error !== undefined) checkFunction(error, "checkFuture: error");
  if (checkFlag(endless, "checkFuture: endless") && (result ?? error) !== undefined) {
    throw new TypeError("checkFuture: an endless future has no result or error to check. Use trial.afterDrop(check).");
  }
  return { result, error, endless, waitMs: checkBudgetMs(waitMs, "checkFuture: waitMs") };
}

/**
 * Runs the future that `make` gives many times over, in virtual time: plainly, with spurious polls, with a new waker at
 * each poll, with a drop at each step, and on a clock that starts late. Rejects with a `ContractError` that says which
 * part of the contract it broke.
 */
export async function checkFuture<F extends Continuation>(
  make: (trial: Trial) => F,
  options: CheckOptions<Output<F>> = {},
): Promise<void> {
  if (typeof make !== "function") {
    throw new TypeError(
      `checkFuture takes a function that makes a new future for each run, as in checkFuture(() => f()), not ${show(make)}.`,
    );
  }
  checkNotAsync(make);
  const settings = settingsOf(options);
  let previous: F | undefined;
  const makeNew = (trial: Trial): Pollable<Output<F>> => {
    const source = make(trial);
    if (source === previous && typeof source === "object") {
      throw new TypeError("checkFuture: make gave the same future twice. Make a new one, and its world, inside make.");
    }
    previous = source;
    return ownReturned(source, "checkFuture: make");
  };
  await new Check(makeNew, settings).all();
}
