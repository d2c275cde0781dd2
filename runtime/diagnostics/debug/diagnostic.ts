import { show } from "../../../src/util/checks.js";
import { warnOfUnknownKeys } from "../../../src/util/options.js";
import { checkBudgetMs } from "../../executor/budget.js";

/** Settings of the `debug` option, for when `true` is not enough. */
export interface DebugOptions {
  /** A poll that takes more real milliseconds than this is reported. Default: 100, and in a pool 1,000. */
  slowPollMs?: number;
}

/** The mistakes that `debug` finds. */
export type DiagnosticKind = "no-waker" | "never-polled" | "slow-poll" | "cycle" | "leaked-guard";

/** What `debug` hands to `onError`. It only reports: the task goes on as it would have. */
export class DiagnosticError extends Error {
  override name = "DiagnosticError";
  readonly kind: DiagnosticKind;
  /** Where the task was spawned, as in a line of a stack trace. */
  readonly spawnedAt: string;

  constructor(kind: DiagnosticKind, message: string, spawnedAt: string) {
    super(`${message}\nThe task was spawned at ${spawnedAt}`);
    this.kind = kind;
    this.spawnedAt = spawnedAt;
    // The frames would be those of the runtime as it noticed, and not of the mistake.
    this.stack = `${this.name}: ${this.message}`;
  }
}

/** The checked settings, or `undefined` if `debug` is off. */
export function debugSettings(
  debug: boolean | DebugOptions | undefined,
  who: string,
  usualSlowPollMs = 100,
): Required<DebugOptions> | undefined {
  if (debug === undefined || debug === false) return undefined;
  if (debug !== true && (typeof debug !== "object" || debug === null)) {
    throw new TypeError(`${who}: debug must be true, false or options such as { slowPollMs: 16 }, not ${show(debug)}.`);
  }
  if (debug !== true) warnOfUnknownKeys(debug, `${who}: debug`, ["slowPollMs"]);
  const { slowPollMs = usualSlowPollMs } = debug === true ? {} : debug;
  return { slowPollMs: checkBudgetMs(slowPollMs, `${who}: debug.slowPollMs`) };
}
