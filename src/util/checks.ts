// Checks of arguments. Each passes a right value on, and names the mistake in a wrong one.

/** Names a wrong value in an error message. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "function") return value.name ? `the function ${value.name}` : "a function";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value);
  if (Reflect.get(value, Symbol.toStringTag) === "Generator") return "a generator";
  const name = value.constructor?.name;
  return name && name !== "Object" ? `an instance of ${name}` : "a plain object";
}

/** Passes on any number but `NaN`. `what` names the argument, as in "sleep: ms". */
export function checkNumber(value: number, what: string): number {
  if (typeof value !== "number") throw new TypeError(`${what} must be a number, not ${show(value)}.`);
  if (Number.isNaN(value)) throw new RangeError(`${what} is NaN. Check the arithmetic that produced it.`);
  return value;
}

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

/** Passes on a whole number of at least `least`. */
export function checkCount(value: number, what: string, least: number): number {
  if (!Number.isInteger(checkNumber(value, what)) || value < least) {
    throw new RangeError(`${what} must be a whole number of at least ${least}, not ${value}.`);
  }
  return value;
}

/** Like `checkCount`, but `Infinity` passes too, for "no limit". */
export function checkLimit(value: number, what: string, least: number): number {
  return value === Infinity ? value : checkCount(value, what, least);
}

/** Passes on true or false. */
export function checkFlag(value: boolean, what: string): boolean {
  if (typeof value !== "boolean") throw new TypeError(`${what} must be true or false, not ${show(value)}.`);
  return value;
}

/** Passes on a function. */
export function checkFunction<F>(value: F, what: string): F {
  if (typeof value !== "function") throw new TypeError(`${what} must be a function, not ${show(value)}.`);
  return value;
}
