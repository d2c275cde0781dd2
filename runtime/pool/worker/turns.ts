import { host } from "#host";
import { type AsyncContext, inAsyncContext } from "../../../src/task/async-context.js";

/** When a worker stops starting jobs to give its event loop a turn. */
export class Turns {
  /** The worker's own. A pause may begin in that of a job, which later jobs must not inherit. */
  asyncContext: AsyncContext | undefined = undefined;
  /** For each pause that has not ended, what to call then. */
  private readonly pauses: ((() => void) | undefined)[] = [];
  isPaused = false;

  constructor(private readonly resume: () => void) {}

  /** No job starts until the event loop has had a turn, and `callback` has run. */
  pause(callback?: () => void): void {
    this.isPaused = true;
    if (this.pauses.push(callback) > 1) return;
    host.nextTurn(() => inAsyncContext(this.asyncContext, () => this.endPauses() && this.resume()));
  }

  /** Says whether there were any. */
  endPauses(): boolean {
    const callbacks = this.pauses.splice(0);
    this.isPaused = false;
    for (const callback of callbacks) callback?.();
    return callbacks.length > 0;
  }
}
