import { AsyncResource } from "node:async_hooks";
import { isEdge } from "../edge.js";
import type { Environment, Host } from "../host.js";
import { isFake } from "../real-time.js";
import { withoutAsyncContext } from "./no-async-context.js";
import { nextTurn, setInterval } from "./timers.js";

export { clearTimeout, clearTimeout as clearInterval, setInterval, setTimeout } from "./timers.js";

// `process` is the global here and in the files beside this: to import it would run all its getters, and so open stdin.

const DAY_MS = 86_400_000;

let knownReal: unknown;
let anchor: NodeJS.Timeout | undefined;
/** They share one listener, since Node warns about a leak at the eleventh. */
const loopEmptyCallbacks = new Set<() => void>();

function loopRanEmpty(): void {
  // Node only emits the event again if the loop has had work since, and the callbacks may start another run.
  nextTurn(() => {});
  for (const callback of [...loopEmptyCallbacks]) callback();
}

/** The host for Node, Deno and Bun, and for workerd if a bundle takes it for Node. */
export const host: Host = {
  canBlock: true,
  isolatesRequests: /* @__PURE__ */ isEdge(),

  nextTurn,

  hasFakeTimers() {
    const { setTimeout } = globalThis;
    if (setTimeout === knownReal) return false;
    if (isFake(setTimeout)) return true;
    knownReal = setTimeout;
    return false;
  },

  withoutAsyncContext,

  keepAlive(on) {
    if (!on) anchor?.unref();
    else if (anchor !== undefined) anchor.ref();
    else anchor = withoutAsyncContext(() => setInterval(() => {}, DAY_MS));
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

/** The environment of the same platforms. */
export const environment: Environment = {
  captureAsyncContext: () => new AsyncResource("Rouse"),

  // Deno would ask for a permission.
  wantsDebug: () => !("Deno" in globalThis) && process.env.ROUSE_DEBUG === "1",
};
