import { ReadyLimit } from "../../src/future/await.js";
import { isDue } from "../../src/time/clock.js";
import { Budget } from "../executor/budget.js";
import type { Scheduler } from "../executor/scheduler.js";
import { NO_KEY } from "../executor/slab.js";
import type { Timers } from "../executor/timers.js";
import type { ExactTimers } from "./exact-timers.js";
import type { GameState } from "./game-state.js";
import type { ExactTime, Phase } from "./phase.js";

/** What a run adds to the figures of its frame. */
interface Counts {
  polls: number;
  steps: number;
  deferred: number;
}

/** Runs one phase of a game at a time, on the game's scheduler. */
export class PhaseRunner {
  private readonly scheduler: Scheduler;

  constructor(
    private readonly state: GameState,
    private readonly game: { readonly paused: boolean },
    private readonly maxTicks: number,
  ) {
    this.scheduler = state.scheduler;
  }

  /** Runs `phase` until its scripts stall or the budget is spent. Then the critical ones get one more poll. */
  run(phase: Phase, budget: Budget, counts: Counts): void {
    const { fixedMs, queue, exact } = phase;
    const [pollsBefore, stepsBefore] = [this.scheduler.counters.polls, counts.steps];
    const ran = fixedMs === undefined || phase.behind > 0 || exact?.isBehind || isDue(fixedMs, phase.owedMs);
    if (fixedMs === undefined) this.open(phase, budget);
    else this.step(phase, fixedMs, budget, counts);
    if (ran && !queue.isEmpty() && !budget.allows()) {
      queue.onlyCriticalNext();
      this.drain(phase, new Budget(), 1);
      const deferred = queue.countPolled();
      counts.deferred += deferred;
      if (counts.steps > stepsBefore) phase.behind = deferred;
    }
    if (exact?.isBehind) counts.deferred += exact.otherQueue.countPolled();
    counts.polls += this.scheduler.counters.polls - pollsBefore;
  }

  /** Cleanups run in their scripts' phases, but the drops that start them come in whichever runs first. */
  windUp(): void {
    const { phases } = this.state;
    for (const phase of phases) if (phase.exact !== undefined) this.joinQueues(phase, phase.exact);
    for (const phase of [...phases, ...phases]) this.drain(phase, new Budget());
  }

  /** Takes the steps that are owed. One that was cut short is finished first, or its last scripts would miss it. */
  private step(phase: Phase, fixedMs: number, budget: Budget, counts: Counts): void {
    const { exact } = phase;
    if (exact !== undefined && this.game.paused) return;
    if (exact?.isBehind) {
      phase.behind = 0;
      this.open(phase, budget);
    } else if (phase.behind > 0) {
      const polls = this.drain(phase, budget, 1);
      phase.behind = phase.queue.hasDue() ? Math.max(0, phase.behind - polls) : 0;
    }
    while (phase.behind === 0 && !exact?.isBehind && isDue(fixedMs, phase.owedMs) && budget.allows()) {
      phase.owedMs -= fixedMs;
      phase.advance(fixedMs, fixedMs);
      counts.steps++;
      this.open(phase, budget);
    }
  }

  /** Wakes the tasks that wait for the phase, and runs it. */
  private open(phase: Phase, budget: Budget): void {
    const { scheduler } = this;
    const { exact, fixedMs } = phase;
    if (exact !== undefined) {
      // If timers took every frame's whole budget, those who wait for frames would starve.
      if (exact.isBehind && fixedMs === undefined && !this.game.paused) this.drain(phase, budget, 1);
      exact.isBehind = !this.catchUp(phase, exact, budget);
      if (exact.isBehind && fixedMs !== undefined) return;
      for (const timers of exact.timers) timers?.fireDue();
      phase.wakeDue();
    }
    if (phase.waiters.size > 0) this.wakeInto(phase);
    this.drain(phase, budget);
    if (exact !== undefined && fixedMs !== undefined)
      exact.isBehind = this.game.paused || (!phase.queue.isEmpty() && !budget.allows());
    if (scheduler.observers !== undefined && !phase.queue.isEmpty() && budget.allows())
      scheduler.announce("ranOutOfTicks");
  }

  /** Wakes the tasks that wait for `phase` into its queue, which every phase has for that moment. */
  private wakeInto({ queue, waiters }: Phase): void {
    const { phases } = this.state;
    const queues = phases.map((phase) => phase.queue);
    for (const phase of phases) phase.queue = queue;
    try {
      waiters.grantAll();
    } finally {
      for (const [index, phase] of phases.entries()) phase.queue = queues[index];
    }
  }

  /** Runs the scripts whose timers are due before the frame's time. Says whether the clocks have reached that. */
  private catchUp(phase: Phase, exact: ExactTime, budget: Budget): boolean {
    const [scaled, unscaled] = exact.timers;
    const { queue } = phase;
    // Tasks that were woken from outside stay in the phase's own queue, and see the frame's time.
    phase.queue = exact.otherQueue;
    try {
      const unscaledArrived = unscaled === undefined || this.follow(unscaled, phase, budget, false);
      return this.follow(scaled, phase, budget, true) && unscaledArrived;
    } finally {
      phase.queue = queue;
      if (budget.allows()) this.joinQueues(phase, exact);
    }
  }

  /** Takes the clock of `timers` to its target. It stays behind if the budget is spent, or if it `pauses` with the game. */
  private follow(timers: ExactTimers, phase: Phase, budget: Budget, pauses: boolean): boolean {
    const { maxTicks } = this;
    // Each script may wait about as often in a frame as `maxTicks` lets it without `exactTime`. Then the rest is skipped.
    for (let left = maxTicks * (ReadyLimit.PerPoll + timers.size); left > 0; left--) {
      if (pauses && this.game.paused) return false;
      if (phase.queue.isEmpty() && !timers.moveToNext()) return true;
      if (!budget.allows()) return false;
      this.drain(phase, budget, maxTicks, timers);
      // One that stays ready for `maxTicks` must not hold back the time of the others.
      if (!phase.queue.isEmpty() && budget.allows()) break;
    }
    timers.skipToTarget();
    return true;
  }

  /** Moves the tasks that were ready at a timer's time to the phase's own queue. */
  private joinQueues({ queue }: Phase, { otherQueue }: ExactTime): void {
    otherQueue.beginTick(false);
    for (let key = otherQueue.take(); key !== NO_KEY; key = otherQueue.take()) {
      const task = this.scheduler.live.at(key);
      if (task?.isSpecial) queue.pushSpecial(key, task.level, task.trailer?.deadline);
      else queue.push(key);
    }
  }

  private drain(phase: Phase, budget: Budget, maxTicks = this.maxTicks, timers?: Timers): number {
    const { state, scheduler } = this;
    state.running = phase;
    scheduler.queue = phase.queue;
    scheduler.timeline = timers ?? phase.exact?.timers[0] ?? state.scaledTimers;
    try {
      return scheduler.drain(budget, maxTicks);
    } finally {
      state.running = undefined;
    }
  }
}
