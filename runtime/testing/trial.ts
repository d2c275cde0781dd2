import { checkFunction } from "../../src/util/checks.js";

/** The world around the future in one run of `checkFuture`. Each run has a new one. */
export interface Trial {
  /**
   * Adds an outside event. Events happen in order, each when the future has nothing to do, and before any time passes.
   * Those that are left when the future ends happen then.
   */
  event(action: () => unknown): void;
  /** Adds a check for a run in which the future was dropped. It is called after all events and cleanups. */
  afterDrop(check: () => unknown): void;
  /** Adds a check for a run in which the future completed or failed. It is called after all events. */
  afterFinish(check: () => unknown): void;
}

/** What a test has told its `Trial`. */
export class Script implements Trial {
  readonly events: (() => unknown)[] = [];
  readonly checks = { afterDrop: [] as (() => unknown)[], afterFinish: [] as (() => unknown)[] };

  event(action: () => unknown): void {
    this.events.push(checkFunction(action, "trial.event: action"));
  }

  afterDrop(check: () => unknown): void {
    this.checks.afterDrop.push(checkFunction(check, "trial.afterDrop: check"));
  }

  afterFinish(check: () => unknown): void {
    this.checks.afterFinish.push(checkFunction(check, "trial.afterFinish: check"));
  }
}
