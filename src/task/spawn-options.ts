import { checkNumber, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";

/** Which ready task goes first. A level with ready tasks still gets one poll in any 64. */
export type Priority = "critical" | "high" | "normal" | "low";

/** The priorities, highest first. A priority's place here is its level. */
export const PRIORITIES: readonly Priority[] = ["critical", "high", "normal", "low"];

/** The level of `"normal"`. */
export const NORMAL = 2;

/** Options of `spawn` and `run`. */
export interface SpawnOptions {
  /** Shown in errors and dumps. */
  name?: string;
  /** Default: `"normal"`. */
  priority?: Priority;
  /** A time on the task's clock. Within a priority, the earliest goes first. It only orders: see `timeout`. */
  deadline?: number;
  /** Aborts the task, with the signal's reason. */
  signal?: AbortSignal;
}

/** The keys of `SpawnOptions`. */
export const SPAWN_OPTIONS: readonly string[] = ["name", "priority", "deadline", "signal"];

/** Throws unless the options make sense. */
export function checkSpawnOptions(options: SpawnOptions, who: string, known = SPAWN_OPTIONS): void {
  const { name, priority, deadline, signal } = checkOptions(options, `${who}(f, { name: "loader" })`, known);
  if (name !== undefined && typeof name !== "string") {
    throw new TypeError(`${who}: name must be a string, not ${show(name)}.`);
  }
  if (priority !== undefined && !PRIORITIES.includes(priority)) {
    throw new RangeError(`${who}: priority must be "critical", "high", "normal" or "low", not ${show(priority)}.`);
  }
  if (deadline !== undefined) checkNumber(deadline, `${who}: deadline`);
  if (signal !== undefined && typeof signal?.addEventListener !== "function") {
    throw new TypeError(`${who}: signal must be an AbortSignal, such as controller.signal, not ${show(signal)}.`);
  }
}

/** The level of a priority. */
export function levelOf(priority: Priority | undefined): number {
  return priority === undefined ? NORMAL : PRIORITIES.indexOf(priority);
}
