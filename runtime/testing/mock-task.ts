// Holds one future under test. Its polls and its drop run inside a real task, so that `spawn`, `scope` and task-local
// values work, but with wakers and contexts that only watch: nothing polls the future until the test says so.

import { dropSafely } from "../../src/future/current.js";
import {
  type Context,
  Pending,
  type Poll,
  type Pollable,
  unboundWakeError,
  type Waker,
} from "../../src/future/poll.js";
import type { Task } from "../../src/task/task.js";
import { isDue, ManualClock } from "../../src/time/clock.js";
import type { TimerEntry } from "../../src/time/deadline.js";
import { Executor } from "../executor/executor.js";
import { Children } from "./children.js";
import { type Fault, showError } from "./contract.js";
import { FRAME_MS } from "./frames.js";
import { TimedFrames } from "./timed-frames.js";

/** What `checkFuture` asks of a mock task beyond what `probe` does. */
interface MockOptions {
  /** Where the clock starts. */
  startTime?: number;
  watchesChildren?: boolean;
}

/** One future, its task, and a record of what it has done with its wakers, contexts and timers. */
export class MockTask<T> {
  readonly clock = new ManualClock();
  readonly executor = new Executor({
    clock: this.clock,
    debug: false,
    onError: (error, task) => this.onError(error, task),
  });
  /** What it has done wrong, oldest first. */
  readonly faults: Fault[] = [];
  ending: "finished" | "dropped" | undefined = undefined;
  polls = 0;
  /** Since the latest poll began, its waker has been woken. */
  woken = false;
  /** Since the latest poll began, the waker of an earlier one has been woken. */
  staleWoken = false;
  wokenAfterEnd = false;
  /** How often it has set a timer for each time. */
  readonly timesSet = new Map<number, number>();
  /** The latest poll began with no timer set, and has left one for a later time. */
  beganTimer = false;
  private readonly children: Children | undefined;
  private readonly future: Pollable<T>;
  private readonly task: Task;
  private errand: (() => void) | undefined = undefined;
  private waker = this.newWaker();
  /** The number of the poll that is under way. */
  private polling: number | undefined = undefined;
  private entries: TimerEntry[] = [];

  /** `make` runs in the task, and returns a future that the mock task then owns. */
  constructor(make: () => Pollable<T>, { startTime = 0, watchesChildren = false }: MockOptions = {}) {
    this.clock.advanceTo(startTime);
    this.children = watchesChildren ? new Children(this.faults) : undefined;
    const poll = (): typeof Pending => {
      this.errand?.();
      return Pending;
    };
    this.executor.scheduler.makeFrames = () => new TimedFrames(FRAME_MS);
    this.task = this.executor.spawn({ poll }, { name: "under test", priority: "critical" }) as Task<never>;
    this.future = this.inTask(make);
  }

  /** The times of the timers that the future has set and that are still to fire. */
  get timers(): number[] {
    return this.entries.flatMap(({ isSet, time }) => (isSet && time !== Infinity ? [time] : []));
  }

  /** Whether a tick would run another task or fire a timer. */
  get busy(): boolean {
    return this.executor.scheduler.hasWork() || isDue(this.executor.nextDeadline ?? Infinity, this.clock.now());
  }

  /** Calls `action` as a poll of the task, and passes on what it returns or throws. */
  inTask<R>(action: () => R): R {
    let outcome: (() => R) | undefined;
    this.errand = () => {
      this.errand = undefined;
      try {
        const value = this.children === undefined ? action() : this.children.during(action);
        outcome = () => value;
      } catch (error) {
        outcome = () => {
          throw error;
        };
      }
    };
    this.task.wake();
    while (outcome === undefined) this.executor.step();
    return outcome();
  }

  poll(withNewWaker: boolean): Poll<T> {
    return this.inTask(() => {
      if (withNewWaker) this.waker = this.newWaker();
      this.woken = this.staleWoken = false;
      this.entries = this.entries.filter((timer) => timer.isSet);
      const hadTimer = this.entries.length > 0;
      this.polling = ++this.polls;
      let result: Poll<T> | undefined;
      try {
        result = this.future.poll(this.newContext(this.waker, this.polls));
        return result;
      } finally {
        this.polling = undefined;
        this.beganTimer = !hadTimer && this.timers.some((time) => !isDue(time, this.clock.now()));
        if (result !== Pending) this.ending = "finished";
      }
    });
  }

  drop(): void {
    this.inTask(() => {
      dropSafely(this.future);
      this.ending = "dropped";
    });
  }

  /** Moves the clock and fires the timers that are then due. */
  advanceTo(time: number): void {
    this.clock.advanceTo(time);
    this.executor.tick();
  }

  private newWaker(): Waker {
    const onWake = (): void => {
      if (this.ending !== undefined) this.wokenAfterEnd = true;
      else if (waker === this.waker) this.woken = true;
      else this.staleWoken = true;
    };
    const waker = {
      wake(): void {
        // As a task's does.
        if (this !== waker) throw unboundWakeError();
        onWake();
      },
    };
    return waker;
  }

  private newContext(waker: Waker, poll: number): Context {
    const use = (member: string): void => {
      if (this.polling === poll) return;
      const what = `The future used ctx.${member} of poll ${poll} after that poll had returned.`;
      this.faults.push({ rule: "kept-context", what, cause: new Error("The context was used here.") });
    };
    return {
      get waker() {
        use("waker");
        return waker;
      },
      now: () => {
        use("now()");
        return this.clock.now();
      },
      wakeAt: (time) => {
        use("wakeAt()");
        const timer = this.task.setTimer(time, waker);
        this.entries.push(timer);
        this.timesSet.set(time, (this.timesSet.get(time) ?? 0) + 1);
        return timer;
      },
      withWaker: (other) => {
        use("withWaker()");
        return this.newContext(other, poll);
      },
    };
  }

  private onError(cause: unknown, task: { state: string }): void {
    this.faults.push(
      task.state === "failed"
        ? { rule: "unjoined-failure", what: `A task that the future spawned failed: ${showError(cause)}`, cause }
        : { rule: "drop-throws", what: `A drop or a cleanup threw: ${showError(cause)}`, cause },
    );
  }
}
