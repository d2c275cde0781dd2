import type { Host } from "../host.js";

/** Under jsdom, Sinon's fake timers may be in place already. Their clock keeps what they replaced. */
function real<Name extends keyof typeof globalThis>(name: Name): (typeof globalThis)[Name] {
  return Reflect.get(globalThis.setTimeout, "clock")?.[`_${name}`] ?? globalThis[name];
}

export const performance = /* @__PURE__ */ real("performance");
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

/** The host for pages and their workers. Their event loops neither end nor say when they are empty. */
export const host: Host = {
  get canBlock() {
    return "DedicatedWorkerGlobalScope" in globalThis && typeof SharedArrayBuffer === "function";
  },

  // A message, since nested timers are held back for 4 ms each, and for a second in a hidden tab.
  nextTurn(callback) {
    // jsdom has none.
    if (typeof MessageChannel === "undefined") return void setTimeout(callback);
    if (turns === undefined) {
      turns = new MessageChannel();
      turns.port1.onmessage = () => waiting.shift()?.();
    }
    waiting.push(callback);
    turns.port2.postMessage(undefined);
  },

  get requestFrame() {
    return typeof requestAnimationFrame === "function" ? requestFrame : undefined;
  },

  // Vitest and Jest use Sinon's fake timers, which have a clock. In a page, monitoring tools wrap the timers too.
  hasFakeTimers: () => "clock" in globalThis.setTimeout,

  captureAsyncContext: () => undefined,

  withoutAsyncContext: (action) => action(),

  wantsDebug: () => false,

  keepAlive() {},

  onLoopEmpty: () => () => {},
};
