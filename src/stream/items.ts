import { debugHooks } from "../future/debug-hooks.js";
import { checkResult } from "../future/poll.js";

/** What a stream or a receiver gives when it has ended. */
export const Done: unique symbol = Symbol.for("rouse.Done");

/** What `tryRecv` gives when no message is waiting. */
export const Empty: unique symbol = Symbol.for("rouse.Empty");

/** Passes an item or a message on, unless a receiver would take it for one of the sentinels. */
export function checkItem<T>(item: T): T {
  debugHooks()?.sent(item);
  return typeof item === "symbol" ? checkSymbol(item) : item;
}

function checkSymbol<T>(item: T): T {
  if (item === Done || item === Empty) {
    throw new TypeError("Done and Empty cannot be sent as values. To end a channel, call close().");
  }
  return checkResult(item);
}
