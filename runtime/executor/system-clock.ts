import { host } from "#host";
import type { Clock } from "../../src/time/clock.js";
import { performance as realPerformance } from "../host/real-clock.js";

/** The clock of an executor that is given none: `performance.now()`, or the time of a test's fake timers. */
class SystemClock implements Clock {
  /** The global `setTimeout` for which the two fields below were chosen. */
  private timers: unknown = undefined;
  private source: Clock = realPerformance;
  private offset = 0;

  now(): number {
    if (this.timers !== setTimeout) this.followTimers();
    return this.source.now() + this.offset;
  }

  /**
   * A wait until `time` is over. With fake timers the clock may not have moved: some fake nothing but `setTimeout`, and
   * `blockOn` waits in real time. Without this, the wait would begin again for ever.
   */
  catchUp(time: number): void {
    const behind = host.hasFakeTimers() ? time - this.now() : 0;
    if (behind > 0) this.offset += behind;
  }

  /** Those of node:test fake `Date`, and leave `performance` alone. */
  private followTimers(): void {
    const [timersAreFake, nowIsFake] = [host.hasFakeTimers(), Object.hasOwn(performance, "now")];
    const onlyDateIsFake = timersAreFake && !nowIsFake && ("isMock" in Date || "isFake" in Date);
    // If `performance` alone is fake, the timers will not show when it has been restored.
    this.timers = nowIsFake && !timersAreFake ? undefined : setTimeout;
    this.source = onlyDateIsFake ? Date : performance;
    this.offset = onlyDateIsFake ? performance.now() - Date.now() : 0;
  }
}

/** The one system clock of this thread. */
export const systemClock: SystemClock = /* @__PURE__ */ new SystemClock();
