/** The key of an optional method with which a future says what it waits on, for dumps and deadlock reports. */
export const waitsOn: unique symbol = Symbol.for("rouse.waitsOn");

/** A wait that only `blockers` can end: the tasks that it joins, or the locks that it asks for. */
export interface Blocked {
  readonly text: string;
  readonly blockers: readonly object[];
}

/** What a future waits on. Words alone mean that the wake may come from anywhere. */
export type Wait = string | Blocked;

/** What `future` says that it waits on, or else its class. `now` is the time on its task's clock. */
export function waitOf(future: object, now: number): Wait {
  const own = (future as { [waitsOn]?: (now: number) => Wait })[waitsOn];
  if (own !== undefined) return own.call(future, now);
  const name = future.constructor?.name;
  return name && name !== "Object" ? name : "a hand-written future";
}

/** The words of a wait. */
export function textOf(wait: Wait): string {
  return typeof wait === "string" ? wait : wait.text;
}

/** What `future` waits on, in words. */
export function describe(future: object, now: number): string {
  return textOf(waitOf(future, now));
}

/** How many of a list a description names. */
export const NAMED = 3;

/** Joins the first few of `parts`, and counts the rest of the `total`. */
export function listSome(parts: readonly string[], separator: string, total = parts.length): string {
  const shown = parts.slice(0, NAMED);
  if (total > shown.length) shown.push(`${total - shown.length} more`);
  return shown.join(separator);
}
