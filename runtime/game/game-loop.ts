import type { IntoFuture, Output } from "../../src/future/poll.js";
import type { JoinHandle } from "../../src/task/handle.js";
import { checkFlag, checkLimit, checkNotNegative, checkNumber, checkPositive, show } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import type { DebugOptions } from "../diagnostics/debug/diagnostic.js";
import { Budget, checkBudgetMs } from "../executor/budget.js";
import type { TaskInfo } from "../executor/dump.js";
import type { ExecutorStats } from "../executor/executor.js";
import type { ErrorHandler, Scheduler } from "../executor/scheduler.js";
import { performance } from "../host/real-clock.js";
import { startFrameDriver } from "./frame-driver.js";
import { GameState } from "./game-state.js";
import { type Group, GroupNode, type GroupOptions, type ScriptOptions } from "./group.js";
import type { Phase, PhaseOptions } from "./phase.js";
import { PhaseRunner } from "./phase-runner.js";

/** Options of `new GameLoop`. */
export interface GameLoopOptions<Name extends string = string> {
  /** In the order in which `frame` runs them. Default: `["update", "physics", "render"]`. */
  phases?: readonly (Name | PhaseOptions<Name>)[];
  /** Real milliseconds that scripts may take in a frame. Default: no limit. */
  budgetMs?: number;
  /** The most ticks in one run of a phase, which stops scripts that keep each other ready. Default: 100. */
  maxTicks?: number;
  /** A longer delta, as after a hidden tab, counts as this long. Default: 250. */
  maxDeltaMs?: number;
  /**
   * Each timer fires at its own time within the frame, which its script then sees, and the clocks of a fixed phase move by
   * its steps. So scripts do the same things in the same order at any frame rate. Default: false, with which every script
   * sees the frame's time.
   */
  exactTime?: boolean;
  /** Gets the errors that nobody can catch, such as that of a script that nobody joins. Default: `console.error`. */
  onError?: ErrorHandler;
  /** Reports the classic mistakes to `onError`, at a cost in speed. Default: off, unless `ROUSE_DEBUG=1` is set. */
  debug?: boolean | DebugOptions;
}

/** What happened in a frame. */
export interface FrameStats {
  /** The game milliseconds that it covered, after the cap, the time scale and a pause. */
  deltaMs: number;
  /** The real milliseconds that its scripts took. */
  elapsedMs: number;
  /** Polls of scripts, in all phases. */
  polls: number;
  /** Fixed steps, of all phases. */
  steps: number;
  /** Ready tasks that the budget put off to the next frame. */
  deferred: number;
}

const emptyFrame = (deltaMs: number): FrameStats => ({ deltaMs, elapsedMs: 0, polls: 0, steps: 0, deferred: 0 });

/** Runs scripts on game time, in phases, within a budget, and only when told. */
export class GameLoop<const Name extends string = string> {
  readonly #state: GameState;
  readonly #root: GroupNode;
  readonly #runner: PhaseRunner;
  readonly #maxDeltaMs: number;
  #budgetMs = Infinity;
  #frame = emptyFrame(0);
  /** A script has called `shutdown`, which is finished once its phase is over. */
  #windingUp = false;
  #stopDriver: (() => void) | undefined;

  /** A game at time 0, with no scripts. Nothing runs until `frame`, `runPhase` or `start` is called. */
  constructor(options: GameLoopOptions<Name> = {}) {
    checkOptions(options, 'new GameLoop({ phases: ["update"] })', [
      "phases",
      "budgetMs",
      "maxTicks",
      "maxDeltaMs",
      "exactTime",
      "onError",
      "debug",
    ]);
    const { phases = ["update", "physics", "render"], budgetMs = Infinity, maxTicks = 100, maxDeltaMs = 250 } = options;
    this.budgetMs = budgetMs;
    checkLimit(maxTicks, "GameLoop: maxTicks", 1);
    this.#maxDeltaMs = maxDeltaMs === Infinity ? maxDeltaMs : checkPositive(maxDeltaMs, "GameLoop: maxDeltaMs");
    this.#state = new GameState(phases, checkFlag(options.exactTime ?? false, "GameLoop: exactTime"), options);
    this.#root = new GroupNode(this.#state);
    this.#runner = new PhaseRunner(this.#state, this.#root, maxTicks);
  }

  /** @internal For the tracer and for tests. */
  get scheduler(): Scheduler {
    return this.#state.scheduler;
  }

  /** Game milliseconds so far. */
  get time(): number {
    return this.#state.scaled.time;
  }

  /** How many frames have begun. */
  get frameCount(): number {
    return this.#state.scaled.moves;
  }

  /** The figures of the latest frame. During a frame, those of its finished phases. */
  get lastFrame(): Readonly<FrameStats> {
    return this.#frame;
  }

  /** How many scripts have not finished. */
  get size(): number {
    return this.#state.scheduler.live.size;
  }

  /** Real milliseconds that scripts may take in a frame, or `Infinity`. */
  get budgetMs(): number {
    return this.#budgetMs;
  }

  set budgetMs(ms: number) {
    this.#budgetMs = checkBudgetMs(ms, "GameLoop: budgetMs");
  }

  /** Game milliseconds for each real one, from the next frame on. */
  get timeScale(): number {
    return this.#root.timeScale;
  }

  set timeScale(scale: number) {
    this.#root.timeScale = scale;
  }

  /** Whether `pause` is in force. */
  get paused(): boolean {
    return this.#root.paused;
  }

  /** How far the game is into the next step of the fixed phase `name`, from 0 to 1. Interpolate by this to draw. */
  stepFraction(name: Name): number {
    const { fixedMs, owedMs } = this.#state.phaseNamed(name, "stepFraction");
    if (fixedMs === undefined)
      throw new RangeError(`stepFraction: the phase ${show(name)} has no fixedMs, and so no steps.`);
    return Math.min(Math.max(owedMs / fixedMs, 0), 1);
  }

  /** Stops game time, and every script that is not in an unscaled group. */
  pause(): void {
    this.#root.pause();
  }

  /** Undoes `pause`. */
  resume(): void {
    this.#root.resume();
  }

  /** Adds a script that is in no group. It is first polled when its phase next runs. */
  spawn<F extends IntoFuture<unknown>>(source: F, options?: ScriptOptions<Name>): JoinHandle<Output<F>> {
    return this.#root.spawn(source, options);
  }

  /** A new group. It costs nothing in a frame in which its scripts sleep. */
  group(options?: GroupOptions): Group<Name> {
    return this.#root.group(options);
  }

  /** Moves time on by `deltaMs` of real time, and runs every phase in order. */
  frame(deltaMs: number): void {
    this.#begin(deltaMs, "frame");
    for (const phase of this.#state.phases) this.#run(phase);
  }

  /** Moves time on by `deltaMs` of real time, and runs nothing: for a loop that calls `runPhase` itself. */
  beginFrame(deltaMs: number): void {
    this.#begin(deltaMs, "beginFrame");
  }

  /** Runs one phase until its scripts stall or the budget is spent. Time outside such calls does not count. */
  runPhase(name: Name): void {
    this.#refuseInside("runPhase");
    this.#run(this.#state.phaseNamed(name, "runPhase"));
  }

  /**
   * Calls `frame` for you: `fps` times a second if that is given, else at each animation frame, or 60 times in Node.
   */
  start(options: { fps?: number } = {}): void {
    const { fps } = checkOptions(options, "start({ fps: 60 })", ["fps"]);
    if (fps !== undefined) checkPositive(fps, "start: fps");
    this.stop();
    this.#stopDriver = startFrameDriver((deltaMs) => this.frame(deltaMs), fps);
  }

  /** Undoes `start`. The scripts stay as they are. */
  stop(): void {
    this.#stopDriver?.();
    this.#stopDriver = undefined;
  }

  /** Plain counters, as an executor's. */
  stats(): ExecutorStats {
    const { scheduler, phases, scaledTimers, unscaledTimers } = this.#state;
    const queues = phases.flatMap(({ queue, exact }) => [queue, exact?.otherQueue]);
    const timers = [scaledTimers, unscaledTimers, ...phases.map(({ exact }) => exact?.timers[0])];
    const total = (parts: ({ size: number } | undefined)[]): number =>
      parts.reduce((sum, part) => sum + (part?.size ?? 0), 0);
    return { tasks: this.size, ready: total(queues), timers: total(timers), ...scheduler.counters };
  }

  /** Every unfinished script, and what it waits on. */
  dump(): TaskInfo[] {
    return this.#state.scheduler.dump();
  }

  /** Stops the driver, cancels every script and refuses new ones. A cleanup that has to wait needs further frames. */
  shutdown(): void {
    const { scheduler } = this.#state;
    this.stop();
    scheduler.closed = true;
    this.#root.cancel("the game was shut down");
    if (scheduler.ticking) this.#windingUp = true;
    else this.#windUp();
  }

  #begin(deltaMs: number, who: string): void {
    this.#refuseInside(who);
    const unscaledMs = checkNotNegative(
      Math.min(checkNumber(deltaMs, `${who}: deltaMs`), this.#maxDeltaMs),
      `${who}: deltaMs`,
    );
    const began = performance.now();
    const state = this.#state;
    const scaledMs = this.paused ? 0 : unscaledMs * this.timeScale;
    this.#frame = emptyFrame(scaledMs);
    state.scaled.advance(scaledMs);
    state.unscaled.advance(unscaledMs);
    state.scaledTimers.fireDue();
    state.unscaledTimers.fireDue();
    for (const phase of state.phases) {
      if (phase.fixedMs === undefined) phase.advance(scaledMs, unscaledMs);
      // Steps that the budget put off are made up for, but not without end.
      else phase.owedMs = Math.min(phase.owedMs, this.#maxDeltaMs + phase.fixedMs) + scaledMs;
    }
    this.#frame.elapsedMs = performance.now() - began;
  }

  #run(phase: Phase): void {
    const began = performance.now();
    const frame = this.#frame;
    const budget = new Budget(Math.max(0, Math.min(phase.budgetMs, this.#budgetMs - frame.elapsedMs)));
    this.#runner.run(phase, budget, frame);
    frame.elapsedMs += performance.now() - began;
    if (this.#windingUp) this.#windUp();
  }

  #windUp(): void {
    this.#windingUp = false;
    this.#runner.windUp();
  }

  #refuseInside(method: string): void {
    if (!this.#state.scheduler.ticking) return;
    throw new Error(
      `${method}() was called from inside one of this game's own scripts. To wait, write yield* nextFrame().`,
    );
  }
}
