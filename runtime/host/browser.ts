import type { Host } from "./host.js";

export const { clearInterval, clearTimeout, performance, setInterval, setTimeout } = globalThis;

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

  wantsDebug: () => false,

  keepAlive() {},

  onLoopEmpty: () => () => {},
};
