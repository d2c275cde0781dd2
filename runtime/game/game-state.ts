import { environment } from "#host";
import { checkFunction, show } from "../../src/util/checks.js";
import { attachDebugger, debugSettings } from "../diagnostics/debug/switch.js";
import type { ExecutorOptions } from "../executor/executor.js";
import { Scheduler } from "../executor/scheduler.js";
import { keepShapes } from "../executor/shapes.js";
import { Timers } from "../executor/timers.js";
import { FrameClock } from "./clocks.js";
import { checkPhaseName, Phase, type PhaseOptions } from "./phase.js";

/** What a game's loop and its groups share: one scheduler, which is given each phase's run queue in turn. */
export class GameState {
  readonly scaled = new FrameClock();
  readonly unscaled = new FrameClock();
  readonly unscaledTimers = new Timers(this.unscaled);
  readonly scaledTimers: Timers;
  readonly scheduler: Scheduler;
  readonly phases: readonly Phase[];
  /** The phase whose tasks are being polled. */
  running: Phase | undefined = undefined;
  /** The tasks that are inside a call of `destroy`, and so cannot be dropped yet. */
  readonly destroyers: unknown[] = [];

  constructor(phases: readonly (string | PhaseOptions)[], exactTime: boolean, { onError, debug }: ExecutorOptions) {
    if (!Array.isArray(phases)) {
      throw new TypeError(`GameLoop: phases must be an array, such as ["update"], not ${show(phases)}.`);
    }
    if (phases.length === 0) throw new RangeError('GameLoop: phases needs at least one phase, such as ["update"].');
    if (onError !== undefined) checkFunction(onError, "GameLoop: onError");
    this.scheduler = new Scheduler(this.scaled, onError);
    keepShapes();
    attachDebugger(this.scheduler, debugSettings(debug === undefined ? environment.wantsDebug() : debug, "GameLoop"));
    this.scaledTimers = this.scheduler.timeline;
    this.phases = Array.from(phases, (phase) => new Phase(phase, this.scheduler, exactTime));
    const twice = this.phases.find((phase) => this.phaseNamed(phase.name, "GameLoop") !== phase);
    if (twice !== undefined)
      throw new RangeError(`GameLoop: there are two phases named ${show(twice.name)}. Rename one.`);
  }

  phaseNamed(name: string, who: string): Phase {
    for (const phase of this.phases) if (phase.name === name) return phase;
    checkPhaseName(name, who);
    const names = this.phases.map((phase) => show(phase.name)).join(", ");
    throw new RangeError(`${who}: there is no phase ${show(name)}. This game has ${names}.`);
  }
}
