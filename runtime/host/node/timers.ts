// Node's real timers. The mocks of node:test keep those out of reach, so if the mocks were enabled before Rouse loaded,
// timeouts of `Atomics.waitAsync` serve until they are reset.

import timers from "node:timers";
import { finder } from "../real-time.js";

const [realTimeout, realInterval, realClear, realImmediate] = [
  /* @__PURE__ */ finder(timers, "setTimeout"),
  /* @__PURE__ */ finder(timers, "setInterval"),
  /* @__PURE__ */ finder(timers, "clearTimeout"),
  /* @__PURE__ */ finder(timers, "setImmediate"),
];

class AtomicTimer {
  private readonly word = new Int32Array(new SharedArrayBuffer(4));
  /** A `waitAsync` does not keep the process alive, but a port with a listener does. */
  private readonly channel = new MessageChannel();

  constructor(callback: () => void, ms: number, repeats: boolean) {
    this.channel.port1.onmessage = () => {};
    void this.run(callback, Math.max(1, ms), repeats);
  }

  private async run(callback: () => void, ms: number, repeats: boolean): Promise<void> {
    while ((await Atomics.waitAsync(this.word, 0, 0, ms).value) === "timed-out" && this.word[0] === 0) {
      if (!repeats) this.close();
      callback();
    }
  }

  ref(): void {
    (this.channel.port1 as unknown as NodeJS.RefCounted).ref();
  }

  unref(): void {
    (this.channel.port1 as unknown as NodeJS.RefCounted).unref();
  }

  close(): void {
    this.word[0] = 1;
    Atomics.notify(this.word, 0);
    this.channel.port1.close();
  }
}

/** Node's `setTimeout`, in real time. */
export const setTimeout = ((callback: () => void, ms: number) =>
  realTimeout()?.(callback, ms) ?? new AtomicTimer(callback, ms, false)) as typeof timers.setTimeout;

/** Node's `setInterval`, in real time. */
export const setInterval = ((callback: () => void, ms: number) =>
  realInterval()?.(callback, ms) ?? new AtomicTimer(callback, ms, true)) as typeof timers.setInterval;

/** Clears a timer of either kind. */
export const clearTimeout: typeof timers.clearTimeout = (timer) =>
  timer instanceof AtomicTimer ? timer.close() : realClear()?.(timer);

/** Calls `callback` after a real turn of the event loop. */
export function nextTurn(callback: () => void): void {
  if (realImmediate()?.(callback) === undefined) setTimeout(callback, 0);
}
