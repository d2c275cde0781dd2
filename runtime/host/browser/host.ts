import { isEdge } from "../edge.js";
import type { Environment, Host } from "../host.js";
import { finder, isFake } from "../real-time.js";

/** Under jsdom, Sinon's fake timers may be in place already. */
function real<Name extends keyof typeof globalThis>(name: Name): (typeof globalThis)[Name] {
  return finder(globalThis, name)() ?? globalThis[name];
}

export const setTimeout = /* @__PURE__ */ real("setTimeout");
export const clearTimeout = /* @__PURE__ */ real("clearTimeout");
export const setInterval = /* @__PURE__ */ real("setInterval");
export const clearInterval = /* @__PURE__ */ real("clearInterval");

/** One message is under way for each. */
const waiting: (() => void)[] = [];
let turns: MessageChannel | undefined;

function requestFrame(callback: (now: number) => void): () => void {
  const id = requestAnimationFrame(callback);
  return () => cancelAnimationFrame(id);
}

/** The host for pages, their workers and edge runtimes. Their event loops neither end nor say when they are empty. */
export const host: Host = {
  get canBlock() {
    return "DedicatedWorkerGlobalScope" in globalThis && typeof SharedArrayBuffer === "function";
  },

  isolatesRequests: /* @__PURE__ */ isEdge(),

  // A message, since nested timers are held back for 4 ms each, and for a second in a hidden tab.
  nextTurn(callback) {
    // jsdom has no MessageChannel, that of Next.js throws, and in workerd it would belong to the first request.
    if (host.isolatesRequests || typeof MessageChannel === "undefined") return void setTimeout(callback);
    if (turns === undefined) {
      turns = new MessageChannel();
      turns.port1.onmessage = () => waiting.shift()?.();
    }
    waiting.push(callback);
    turns.port2.postMessage(undefined);
  },

  hasFakeTimers: () => isFake(globalThis.setTimeout),

  withoutAsyncContext: (action) => action(),

  keepAlive() {},

  onLoopEmpty: () => () => {},
};

/** The environment of the same platforms. */
export const environment: Environment = {
  get requestFrame() {
    return typeof requestAnimationFrame === "function" ? requestFrame : undefined;
  },

  captureAsyncContext: () => undefined,

  wantsDebug: () => false,
};
