import { host } from "#host";
import type { Clock } from "../../src/time/clock.js";

/** The clock of an executor that is given none: the global `performance.now()`, also while a test fakes that. */
class SystemClock implements Clock {
  /** The time that has passed without `performance.now()` showing it, and the fake `setTimeout` under which it did. */
  private missed: { ms: number; under: unknown } | undefined = undefined;

  now(): number {
    if (this.missed !== undefined && this.missed.under !== setTimeout) this.missed = undefined;
    return this.missed === undefined ? performance.now() : performance.now() + this.missed.ms;
  }

  /**
   * A wait until `time` is over. With fake timers the clock may not have moved: some fake `setTimeout` alone, and
   * `blockOn` waits in real time. Without this, the wait would begin again for ever.
   */
  catchUp(time: number): void {
    const behind = host.hasFakeTimers() ? time - this.now() : 0;
    if (behind > 0) this.missed = { ms: (this.missed?.ms ?? 0) + behind, under: setTimeout };
  }
}

/** The one system clock of this thread. */
export const systemClock: SystemClock = /* @__PURE__ */ new SystemClock();
