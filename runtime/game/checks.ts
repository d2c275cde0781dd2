// Checks of the arguments that several parts of a game take.

import { checkNumber, show } from "../../src/future/errors.js";

/** Passes on a finite number above zero. */
export function checkPositive(value: number, what: string): number {
  if (checkNumber(value, what) > 0 && value !== Infinity) return value;
  throw new RangeError(`${what} must be finite and above zero, not ${value}.`);
}

/** Passes on a finite number that is not negative. */
export function checkNotNegative(value: number, what: string): number {
  if (checkNumber(value, what) >= 0 && value !== Infinity) return value;
  throw new RangeError(`${what} must be finite and not negative, not ${value}.`);
}

/** Passes on what could be the name of a phase. */
export function checkPhaseName(name: string, who: string): string {
  if (typeof name === "string" && name !== "") return name;
  const message = `${who}: a phase's name must be a string such as "update", not ${show(name)}.`;
  throw name === "" ? new RangeError(message) : new TypeError(message);
}
