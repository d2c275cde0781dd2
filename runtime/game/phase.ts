import type { Waker } from "../../src/future/poll.js";
import { checkPositive, show } from "../../src/util/checks.js";
import { warnOfUnknownKeys } from "../../src/util/options.js";
import { WaitList } from "../../src/util/wait-list.js";
import { checkBudgetMs } from "../executor/budget.js";
import { RunQueue } from "../executor/run-queue.js";
import type { Scheduler } from "../executor/scheduler.js";
import { ExactTimers } from "./exact-timers.js";
import { NextRun } from "./next-run.js";

/** A phase with a budget of its own, or with fixed steps. */
export interface PhaseOptions<Name extends string = string> {
  /** What `spawn`, `runPhase` and `nextPhase` call it. */
  name: Name;
  /** Real milliseconds that the phase may take in a frame, within the frame's budget. Default: no limit. */
  budgetMs?: number;
  /** The phase runs once for each so many milliseconds of game time: zero or more times a frame. */
  fixedMs?: number;
}

/** What a phase has under `exactTime`. */
export interface ExactTime {
  readonly timers: [scaled: ExactTimers, unscaled?: ExactTimers];
  /** The tasks that are ready at a timer's time. While those run, it changes places with the phase's queue. */
  otherQueue: RunQueue;
  /** Its latest run was cut short before its scripts had all reached that run's time. */
  isBehind: boolean;
}

/** One phase of the frame: its ready tasks, and those that wait for it. */
export class Phase {
  readonly name: string;
  readonly budgetMs: number;
  readonly fixedMs: number | undefined;
  queue: RunQueue;
  /** With `exactTime`: its own game time and unscaled time, which in a fixed phase are both that of its steps. */
  readonly exact: ExactTime | undefined = undefined;
  /** Game time that no fixed step has used yet. */
  owedMs = 0;
  /** How many tasks the budget has kept from their poll in the latest fixed step. */
  behind = 0;
  /** Tasks of any phase that wait to be polled in this one. */
  readonly waiters = new WaitList();
  readonly nextRun: NextRun;
  /** With `exactTime`: who waited for the latest runs, and is woken once the timers before those have had their turn. */
  private readonly due: Waker[] = [];
  private dueCount = 0;

  constructor(given: string | PhaseOptions, { isPolled, live }: Scheduler, exactTime: boolean) {
    const options = typeof given === "string" ? { name: given } : given;
    if (typeof options !== "object" || options === null || Array.isArray(options)) {
      throw new TypeError(`GameLoop: a phase is a name, or { name, budgetMs?, fixedMs? }, not ${show(given)}.`);
    }
    warnOfUnknownKeys(options, "A phase of a GameLoop", ["name", "budgetMs", "fixedMs"]);
    const { name, budgetMs = Infinity, fixedMs }: PhaseOptions = options;
    this.name = checkPhaseName(name, "GameLoop");
    this.budgetMs = checkBudgetMs(budgetMs, "GameLoop: a phase's budgetMs");
    this.fixedMs = fixedMs === undefined ? undefined : checkPositive(fixedMs, "GameLoop: fixedMs");
    this.queue = new RunQueue(isPolled);
    this.nextRun = new NextRun(live, !exactTime);
    if (!exactTime) return;
    const unscaled = fixedMs === undefined ? new ExactTimers() : undefined;
    const timers: ExactTime["timers"] = [new ExactTimers(unscaled), unscaled];
    this.exact = { timers, otherQueue: new RunQueue(isPolled), isBehind: false };
  }

  /** Begins its next run, which is so much later in game time and in unscaled time. */
  advance(scaledMs: number, unscaledMs: number): void {
    const { exact } = this;
    this.nextRun.runs++;
    if (exact === undefined) this.nextRun.wakeAll(this.queue);
    else {
      exact.timers[0].extend(scaledMs);
      exact.timers[1]?.extend(unscaledMs);
      this.dueCount = this.nextRun.moveAll(this.due, this.dueCount);
    }
  }

  wakeDue(): void {
    const { due, dueCount } = this;
    this.dueCount = 0;
    if (due.length > dueCount) due.length = dueCount;
    for (let place = 0; place < dueCount; place++) due[place].wake();
  }
}

/** Passes on what could be the name of a phase. */
export function checkPhaseName(name: string, who: string): string {
  if (typeof name === "string" && name !== "") return name;
  const message = `${who}: a phase's name must be a string such as "update", not ${show(name)}.`;
  throw name === "" ? new RangeError(message) : new TypeError(message);
}
