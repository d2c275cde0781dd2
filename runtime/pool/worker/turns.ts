import { host } from "#host";
import { type AsyncContext, inAsyncContext } from "../../../src/task/async-context.js";
import { Budget } from "../../executor/budget.js";
import { TURN_MS } from "../../executor/driver/event-loop.js";

const FORKS_PER_CLOCK_READ = 64;

/** When a worker stops starting jobs to give its event loop a turn. */
export class Turns {
  /** The worker's own. A pause may begin in that of a job, which later jobs must not inherit. */
  asyncContext: AsyncContext | undefined = undefined;
  /** For each pause that has not ended, what to call then. */
  private readonly pauses: ((() => void) | undefined)[] = [];
  /** What is left for the forks that run inside their parent's poll. A turn discards it. */
  budget: Budget | undefined = undefined;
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

  /** Whether another fork may run inside its parent's poll. If not, it has paused. */
  allowsFork(): boolean {
    if (this.isPaused) return false;
    this.budget ??= new Budget(TURN_MS, Infinity, FORKS_PER_CLOCK_READ);
    if (this.budget.allows()) this.budget.left--;
    else this.pause();
    return !this.isPaused;
  }
}
