import { own } from "../../src/future/own.js";
import type { IntoFuture, Output, Poll } from "../../src/future/poll.js";
import { checkNumber } from "../../src/util/checks.js";
import { contractError } from "./contract.js";
import { MockTask } from "./mock-task.js";

/** A spawned task that never waits must not hang the test. */
const MOST_TICKS = 10_000;

/**
 * A future that the test polls by hand, on a clock that starts at 0. Each method also runs the tasks that the future
 * has spawned until they wait, and throws `ContractError` for a kept context, a drop that threw or an unjoined failure.
 */
export interface Probe<T> {
  /** Polls once, with a new waker. Returns the result or `Pending`, or throws the future's error. */
  poll(): Poll<T>;
  /** Whether the waker of the latest poll has been woken. After the future's end: whether any has been since. */
  readonly woken: boolean;
  /** How many timers the future has set that have neither fired nor been cancelled. */
  readonly timers: number;
  /** Lets `ms` milliseconds pass, firing the timers on the way. It does not poll the future. */
  advance(ms: number): void;
  /** Drops the future. */
  drop(): void;
}

class MockTaskProbe<T> implements Probe<T> {
  readonly #mockTask: MockTask<T>;

  constructor(mockTask: MockTask<T>) {
    this.#mockTask = mockTask;
  }

  get woken(): boolean {
    return this.#mockTask.ending === undefined ? this.#mockTask.woken : this.#mockTask.wokenAfterEnd;
  }

  get timers(): number {
    return this.#mockTask.timers.length;
  }

  poll(): Poll<T> {
    this.#checkLive("poll");
    this.#settle();
    try {
      return this.#mockTask.poll(true);
    } finally {
      this.#settle();
    }
  }

  advance(ms: number): void {
    if (checkNumber(ms, "probe.advance: ms") < 0 || ms === Infinity) {
      throw new RangeError(`probe.advance: time only moves forward, by a finite step, not by ${ms}.`);
    }
    const { clock, executor } = this.#mockTask;
    const end = clock.now() + ms;
    this.#settle();
    while (clock.now() < end) {
      const next = executor.nextDeadline ?? end;
      clock.advanceTo(next > clock.now() ? Math.min(next, end) : end);
      this.#settle();
    }
  }

  drop(): void {
    this.#checkLive("drop");
    this.#mockTask.drop();
    this.#settle();
  }

  #settle(): void {
    this.#mockTask.executor.runUntilStalled({ maxTicks: MOST_TICKS });
    const [fault] = this.#mockTask.faults.splice(0);
    if (fault !== undefined) throw contractError(fault);
  }

  #checkLive(method: string): void {
    const { ending } = this.#mockTask;
    if (ending === undefined) return;
    throw new Error(
      `probe.${method}: the future ${ending === "finished" ? "has finished" : "was dropped"}, and after that a ` +
        "future is neither polled nor dropped. Probe a new one.",
    );
  }
}

/** Takes a future, to poll it by hand, see whether it was woken, move its clock and drop it. */
export function probe<F extends IntoFuture<unknown>>(source: F): Probe<Output<F>> {
  return new MockTaskProbe(new MockTask(() => own(source, "probe")));
}
