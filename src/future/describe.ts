/** The key of an optional method with which a future says what it waits on, for dumps and deadlock reports. */
export const waitsOn: unique symbol = Symbol.for("rouse.waitsOn");

/** How many characters are kept at each end of a long description. */
const KEPT = 250;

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
  if (own !== undefined) return reworded(own.call(future, now), abridge);
  const name = future.constructor?.name;
  return name && name !== "Object" ? name : "a hand-written future";
}

/** Keeps the outermost and the innermost parts. */
function abridge(text: string): string {
  return text.length <= 2 * KEPT ? text : `${text.slice(0, KEPT)}…${text.slice(1 - KEPT)}`;
}

/** The words of a wait. */
export function textOf(wait: Wait): string {
  return typeof wait === "string" ? wait : wait.text;
}

/** The same wait in other words. */
export function reworded(wait: Wait, reword: (text: string) => string): Wait {
  return typeof wait === "string" ? reword(wait) : { ...wait, text: reword(wait.text) };
}

/** What `future` waits on, in words. */
export function describe(future: object, now: number): string {
  return textOf(waitOf(future, now));
}

/** The same for an error's message, which must not be lost to a future that is nested too deep to describe. */
export function describeSafely(future: object, now: number): string | undefined {
  try {
    return describe(future, now);
  } catch {
    return undefined;
  }
}

/** While `queuesOf` runs. */
let queues: Map<object, boolean> | undefined;

/** For a `[waitsOn]` method: the future is in the wait list `queue`, or has been `granted` its turn there. */
export function noteQueue(queue: object, granted: boolean): void {
  queues?.set(queue, granted);
}

/** The wait lists that `describeWait` comes across, with whether the turn in each has been granted. */
export function queuesOf(describeWait: () => unknown): Map<object, boolean> {
  const found = new Map<object, boolean>();
  queues = found;
  try {
    describeWait();
  } finally {
    queues = undefined;
  }
  return found;
}

/** How many of a list a description names. */
export const NAMED = 3;

/** Joins the first few of `parts`, and counts the rest of the `total`. */
export function listSome(parts: readonly string[], separator: string, total = parts.length): string {
  const shown = parts.slice(0, NAMED);
  if (total > shown.length) shown.push(`${total - shown.length} more`);
  return shown.join(separator);
}
