// The parts of the contract that the kit can see broken, and how to mend each.

import { show } from "../../src/util/checks.js";

/** Which part of the contract a future broke. `"expectation"` means that it did not do what the test expects. */
export type ContractRule =
  | "no-wake"
  | "no-end"
  | "stale-waker"
  | "spurious-poll"
  | "kept-context"
  | "drop-throws"
  | "timer-left"
  | "wake-left"
  | "unjoined-failure"
  | "no-pending"
  | "past-timer"
  | "ended-child"
  | "expectation";

const FIXES: Record<ContractRule, string | undefined> = {
  "no-wake":
    "Before returning Pending, call ctx.waker.wake() or ctx.wakeAt(time), or keep ctx.waker and wake it when there " +
    "is news. If the news comes from outside, supply it: checkFuture((trial) => { trial.event(() => …); … }). " +
    "If it takes real time, raise waitMs. If the future never finishes by design, pass { endless: true }.",
  "no-end": "Return the result once it is there. If the future never finishes by design, pass { endless: true }.",
  "stale-waker":
    "Wake the waker of the latest poll: store ctx.waker at every poll, not only the first, and cancel and set again " +
    "any timer from ctx.wakeAt.",
  "spurious-poll":
    "Bear a poll that no wake asked for: test the condition itself, such as ctx.now() or a flag, at every poll, " +
    "and start the work and fix its deadline only once.",
  "kept-context": "Keep ctx.waker after a poll, never ctx: write const { waker } = ctx, and let callbacks use that.",
  "drop-throws":
    "drop() must not throw, also before the first poll, when nothing is set up yet. A finally block must neither " +
    "throw nor wait: for cleanup that waits, use s.defer in a scope.",
  "timer-left":
    "Keep what ctx.wakeAt returns and cancel() it before setting another, before finishing and in drop(). " +
    "A combinator must drop each future of its own that has not finished.",
  "wake-left":
    "Remove the listener, or forget the waker, before finishing and in drop(). " +
    "A combinator must drop each future of its own that has not finished.",
  "unjoined-failure": "Join each task that may fail, or spawn it in a scope.",
  "no-pending":
    "End that path of poll with return Pending: any other value, undefined too, is the result. If the future did mean " +
    "to finish, cancel the timer, remove the listener or drop the child first.",
  "past-timer":
    "ctx.wakeAt takes a time on the task's clock, not a duration. Work out ctx.now() + ms once, keep it, and pass that.",
  "ended-child":
    "Forget a child as soon as its poll returns a result or throws, and as you drop it. A future that has ended is " +
    "neither polled nor dropped.",
  expectation: undefined,
};

/** Something that a future did wrong. */
export interface Fault {
  rule: ContractRule;
  /** What happened, as a sentence. */
  what: string;
  cause?: unknown;
}

/** A future broke the contract. The message says what happened, how to fix it, and which steps led there. */
export class ContractError extends Error {
  override name = "ContractError";

  constructor(
    /** The part of the contract that it broke. */
    readonly rule: ContractRule,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** The error for `fault`, with its fix and a line for each of `details`. */
export function contractError({ rule, what, cause }: Fault, details: string[] = []): ContractError {
  const fix = FIXES[rule] === undefined ? [] : [`Fix: ${FIXES[rule]}`];
  const message = [`[${rule}] ${what}`, ...fix, ...details].join("\n  ");
  return new ContractError(rule, message, cause === undefined ? {} : { cause });
}

/** Quotes an error in a message. */
export function showError(error: unknown): string {
  return error instanceof Error ? `${error.name}: ${error.message}` : show(error);
}
