import { show } from "../util/checks.js";
import { Branches, type Rules } from "./branches.js";
import { track } from "./debug-hooks.js";
import type { Future } from "./future.js";
import { isPlainFunction, isPollable, isThenable } from "./hand-over.js";
import type { IntoFuture, Output } from "./poll.js";

type Sources = Iterable<IntoFuture<unknown>>;
type Tuple = readonly IntoFuture<unknown>[] | [];

const ALL: Rules = { name: "all", endsAtValue: false, endsAtError: true };
const RACE: Rules = { name: "race", endsAtValue: true, endsAtError: true };

const ALL_SETTLED: Rules = {
  name: "allSettled",
  endsAtValue: false,
  endsAtError: false,
  outcomeOf: (value, _, failed) => (failed ? { status: "rejected", reason: value } : { status: "fulfilled", value }),
};

const ANY: Rules = {
  name: "any",
  endsAtValue: true,
  endsAtError: false,
  atEnd(errors) {
    throw new AggregateError(errors, errors.length > 0 ? "any: every future failed." : "any: it was given no future.");
  },
};

function combine(rules: Rules, sources: Sources): Future<unknown> {
  const branches = new Branches(rules);
  branches.addAll(sources);
  if (branches.width === 0 && rules.endsAtValue && rules.endsAtError)
    throw new RangeError(`${rules.name} needs at least one future. To wait for ever, use never().`);
  return track(rules.name, branches);
}

/**
 * Waits for every future, and gives their results in order. The first failure drops the rest and is rethrown.
 * Not cancel-safe: a drop discards the results that it holds.
 */
export function all<T extends Tuple>(futures: T): Future<{ -readonly [K in keyof T]: Output<T[K]> }>;
export function all<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>[]>;
export function all(futures: Sources): Future<unknown> {
  return combine(ALL, futures);
}

/**
 * Ends as the first future to finish does, and drops the others. Of two that are ready, the earlier wins.
 * Cancel-safe if its branches are.
 */
export function race<T extends Tuple>(futures: T): Future<Output<T[number]>>;
export function race<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>>;
export function race(futures: Sources): Future<unknown> {
  return combine(RACE, futures);
}

/** Waits for every future, and gives each one's outcome in order. Not cancel-safe, like `all`. */
export function allSettled<T extends Tuple>(
  futures: T,
): Future<{ -readonly [K in keyof T]: PromiseSettledResult<Output<T[K]>> }>;
export function allSettled<F extends IntoFuture<unknown>>(
  futures: Iterable<F>,
): Future<PromiseSettledResult<Output<F>>[]>;
export function allSettled(futures: Sources): Future<unknown> {
  return combine(ALL_SETTLED, futures);
}

/**
 * Gives the first result, and drops the other futures. If all fail, it throws an `AggregateError`.
 * Cancel-safe if its branches are, but for the errors that it holds.
 */
export function any<T extends Tuple>(futures: T): Future<Output<T[number]>>;
export function any<F extends IntoFuture<unknown>>(futures: Iterable<F>): Future<Output<F>>;
export function any(futures: Sources): Future<unknown> {
  return combine(ANY, futures);
}

/** Which branch of a `select` finished, and with what. */
export type Selected<T> = { [K in keyof T & (string | number)]: { key: `${K}`; value: Output<T[K]> } }[keyof T &
  (string | number)];

/**
 * Like `race`, but it says which branch won: `select({ a, b })` gives `{ key: "a", value }` or `{ key: "b", value }`.
 * Branches are preferred in the order of `Object.keys`. Cancel-safe if they are.
 */
export function select<T extends object & { [K in keyof T]: IntoFuture<unknown> }>(
  branches: T & { [Symbol.iterator]?: never },
): Future<Selected<T>>;
export function select(branches: Record<string, IntoFuture<unknown>>): Future<unknown> {
  if (typeof branches !== "object" || branches === null || Symbol.iterator in branches || isOneFuture(branches)) {
    throw new TypeError(`select takes futures by name, as in select({ a, b }), not ${show(branches)}.`);
  }
  const keys = Object.keys(branches);
  const outcomeOf = (value: unknown, index: number): unknown => ({ key: keys[index], value });
  return combine({ name: "select", endsAtValue: true, endsAtError: true, outcomeOf }, Object.values(branches));
}

/** Tells a bare `Pollable` or a promise from branches, of which one may be a function named `poll` or `then`. */
function isOneFuture(branches: object): boolean {
  const keys = Object.keys(branches);
  if (!isPollable(branches)) return isThenable(branches) && !keys.includes("then");
  if (!keys.includes("poll")) return true;
  // A branch is called without arguments, and a `poll` takes a context.
  const { poll } = branches;
  return poll.length > 0 && isPlainFunction(poll) && keys.every((key) => key === "poll" || key === "drop");
}
