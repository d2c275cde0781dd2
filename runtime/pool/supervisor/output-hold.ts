import { clearInterval, setInterval } from "../timers.js";

const CHECK_MS = 1000;
/** A worker that is writing says so several times a second. After this many silent checks, it is taken to be stuck. */
const MOST_SILENT_CHECKS = 3;

/** Keeps the process alive while one worker has output under way. */
export class OutputHold {
  private timer: ReturnType<typeof setInterval> | undefined = undefined;
  private silentChecks = 0;

  /** While the pool `isBusy`, a long job may be what keeps the worker silent. */
  constructor(private readonly isBusy: () => boolean) {}

  get isHeld(): boolean {
    return this.timer !== undefined;
  }

  renew(): void {
    this.silentChecks = 0;
    this.timer ??= setInterval(() => {
      if (this.isBusy()) this.silentChecks = 0;
      else if (++this.silentChecks >= MOST_SILENT_CHECKS) this.release();
    }, CHECK_MS);
  }

  release(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
