import type { Host } from "./host.js";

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

  wantsDebug: () => false,

  keepAlive() {},

  onLoopEmpty: () => () => {},
};
