import process from "node:process";
import { setImmediate, setInterval } from "node:timers";
import { type Host, LONGEST_TIMEOUT_MS } from "./host.js";

let anchor: NodeJS.Timeout | undefined;
/** They share one listener, since Node warns about a leak at the eleventh. */
const loopEmptyCallbacks = new Set<() => void>();

function loopRanEmpty(): void {
  // Node only emits the event again if the loop has had work since, and the callbacks may start another run.
  setImmediate(() => {});
  for (const callback of [...loopEmptyCallbacks]) callback();
}

/** The host for Node and Deno. */
export const host: Host = {
  canBlock: true,

  nextTurn(callback) {
    setImmediate(callback);
  },

  // Deno would ask for a permission.
  wantsDebug: () => !("Deno" in globalThis) && process.env.ROUSE_DEBUG === "1",

  keepAlive(on) {
    if (!on) anchor?.unref();
    else if (anchor !== undefined) anchor.ref();
    else anchor = setInterval(() => {}, LONGEST_TIMEOUT_MS);
  },

  onLoopEmpty(callback) {
    if (loopEmptyCallbacks.size === 0) process.on("beforeExit", loopRanEmpty);
    loopEmptyCallbacks.add(callback);
    return () => {
      loopEmptyCallbacks.delete(callback);
      if (loopEmptyCallbacks.size === 0) process.off("beforeExit", loopRanEmpty);
    };
  },
};
