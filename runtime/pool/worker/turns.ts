import { host } from "#host";
import { type AsyncContext, inAsyncContext } from "../../../src/task/async-context.js";
import { Budget } from "../../executor/budget.js";

const TURN_MS = 2;
const JOBS_PER_CLOCK_READ = 64;

/** When a worker stops starting jobs to give its event loop a turn. */
export class Turns {
  /** The worker's own. A pause may begin in that of a job, which later jobs must not inherit. */
  asyncContext: AsyncContext | undefined = undefined;
  /** For each pause that has not ended, what to call then. */
  private readonly pauses: ((() => void) | undefined)[] = [];
  /** What is left for the jobs that start outside the executor's ticks. */
  private budget: Budget | undefined = undefined;

  constructor(private readonly resume: () => void) {}

  get isPaused(): boolean {
    return this.pauses.length > 0;
  }

  /** No job starts until the event loop has had a turn, and `callback` has run. */
  pause(callback?: () => void): void {
    if (this.pauses.push(callback) > 1) return;
    host.nextTurn(() => inAsyncContext(this.asyncContext, () => this.endPauses() && this.resume()));
  }

  /** Says whether there were any. */
  endPauses(): boolean {
    const callbacks = this.pauses.splice(0);
    for (const callback of callbacks) callback?.();
    return callbacks.length > 0;
  }

  /** The event loop has had a turn. */
  renew(): void {
    this.budget = undefined;
  }

  /** Whether another job may start outside the executor's ticks. If not, it has paused. */
  allowsJob(): boolean {
    if (this.isPaused) return false;
    this.budget ??= new Budget(TURN_MS, Infinity, JOBS_PER_CLOCK_READ);
    if (this.budget.allows()) this.budget.left--;
    else this.pause();
    return !this.isPaused;
  }
}
