// What an error says of where it arose. A wait fails in a poll that its executor has made, so the stack has none of
// the user's code in it.

import { current } from "./current.js";
import { debugHooks } from "./debug-hooks.js";

/** A sentence that names the running task and its `wait`, with a space before it. Empty if there is neither. */
export function inCurrentTask(wait?: string): string {
  const label = current.task?.label;
  if (label === undefined) return wait === undefined ? "" : ` The wait was for ${wait}.`;
  return wait === undefined ? ` This was in ${label}.` : ` This was in ${label}, which waited on ${wait}.`;
}

/** With `debug`, adds to the stack where `subject` was made or spawned, or failing that the running task. */
export function withPlace<E>(error: E, subject?: object): E {
  const place = debugHooks()?.placeOf(subject);
  return place === undefined ? error : addToStack(error, place);
}

/** Adds a line to the stack of `error`, if it has one that can be changed. */
export function addToStack<E>(error: E, line: string): E {
  const stack = (error as Partial<Error> | undefined)?.stack;
  if (typeof stack === "string") Reflect.set(error as object, "stack", `${stack}\n${line}`);
  return error;
}
