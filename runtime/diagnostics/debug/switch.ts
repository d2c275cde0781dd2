// The one way from the rest of Rouse into `debug`. A bundler that defines `__ROUSE_DIAGNOSTICS__` as false drops all
// that lies behind it. Each test of the name is written out, since not every bundler follows a constant.

import { show } from "../../../src/util/checks.js";
import { warnOfUnknownKeys } from "../../../src/util/options.js";
import { checkBudgetMs } from "../../executor/budget.js";
import type { Scheduler } from "../../executor/scheduler.js";
import { CallSite } from "./call-site.js";
import { Debugger } from "./debugger.js";
import type { DebugOptions } from "./diagnostic.js";
import { GameChecks } from "./game-checks.js";
import { TaskDebugInfo } from "./task-debug-info.js";

declare const __ROUSE_DIAGNOSTICS__: boolean;

/** The checked settings, or `undefined` if `debug` is off. */
export function debugSettings(
  debug: boolean | DebugOptions | undefined,
  who: string,
  usualSlowPollMs = 100,
): Required<DebugOptions> | undefined {
  if (debug === undefined || debug === false) return undefined;
  if (typeof __ROUSE_DIAGNOSTICS__ === "undefined" || __ROUSE_DIAGNOSTICS__) {
    if (debug !== true && (typeof debug !== "object" || debug === null)) {
      throw new TypeError(
        `${who}: debug must be true, false or options such as { slowPollMs: 16 }, not ${show(debug)}.`,
      );
    }
    if (debug !== true) warnOfUnknownKeys(debug, `${who}: debug`, ["slowPollMs"]);
    const { slowPollMs = usualSlowPollMs } = debug === true ? {} : debug;
    return { slowPollMs: checkBudgetMs(slowPollMs, `${who}: debug.slowPollMs`) };
  }
  console.warn(`Rouse: ${who} ignores debug, as __ROUSE_DIAGNOSTICS__ is false.`);
  return undefined;
}

/** Has the tasks of `scheduler` checked, if there are `settings`. */
export function attachDebugger(scheduler: Scheduler, settings: Required<DebugOptions> | undefined): void {
  if (typeof __ROUSE_DIAGNOSTICS__ === "undefined" || __ROUSE_DIAGNOSTICS__) {
    if (settings === undefined) return;
    scheduler.observe(new Debugger(settings));
    scheduler.observe(new GameChecks());
  }
}

/**
 * `args`, and after them the place of the call that is under way. A job takes that along to whichever worker runs it.
 */
export function addSpawnSite(args: unknown[]): unknown[] {
  if (typeof __ROUSE_DIAGNOSTICS__ === "undefined" || __ROUSE_DIAGNOSTICS__) {
    return [...args, String(new CallSite(TaskDebugInfo.of()?.spawnedAt))];
  }
  return [...args, ""];
}

/** Undoes `addSpawnSite`, in the job's task. */
export function takeSpawnSite(args: unknown[]): unknown[] {
  const site = args.pop() as string;
  if (typeof __ROUSE_DIAGNOSTICS__ === "undefined" || __ROUSE_DIAGNOSTICS__) {
    (TaskDebugInfo.of() as TaskDebugInfo).spawnedAt = site;
  }
  return args;
}
