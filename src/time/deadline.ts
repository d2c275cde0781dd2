import type { TaskContext } from "../future/current.js";
import { BareFuture } from "../future/future.js";
import { type Context, noopWaker, type Waker } from "../future/poll.js";
import type { Task } from "../task/task.js";
import { type Clock, isDue, SHARED_BOX } from "./clock.js";
import type { Slot, TimerNode } from "./timer-wheel.js";

/** The time that a task lives on. */
export interface Timeline extends Clock {
  arm(timer: TimerEntry): void;
  disarm(timer: TimerEntry): void;
}

/**
 * A timer, linked into a wheel and to the other timers of its task. A sleep and a timeout are their own timers. A timer
 * lives long enough for the garbage collector to copy it, which is most of its cost, so each field counts.
 */
export abstract class TimerEntry<T = unknown> extends BareFuture<T> implements TimerNode<TimerEntry> {
  slot: Slot<TimerEntry> | undefined = undefined;
  previous: TimerNode<TimerEntry> | undefined = undefined;
  next: TimerNode<TimerEntry> | undefined = undefined;
  nextOfTask: TimerEntry | undefined = undefined;
  /** On the task's clock. */
  time = SHARED_BOX;
  /** On the wheel's clock, which differs in a game. */
  deadline = SHARED_BOX;
  protected waker: Waker = noopWaker;
  private previousOfTask: TimerEntry | undefined = undefined;
  /** While it is set: its task, or what `wakeAt` has returned in its stead if the context was not the runtime's own. */
  private task: Task | undefined = undefined;
  private standIn: { cancel(): void; isSet?: boolean } | undefined = undefined;

  /** The wheel hands out values. */
  get value(): TimerEntry {
    return this;
  }

  /** That of its task, while it is set. */
  get timeline(): Timeline | undefined {
    return this.task?.runtime.timeline;
  }

  /** It has neither fired nor been cancelled. */
  get isSet(): boolean {
    return this.task !== undefined;
  }

  /** Has `ctx.waker` woken at `time`. If it is set for that already, it keeps its place in the order. */
  protected setIn(ctx: TaskContext): void {
    // Taken even for a time that never comes, which tells `debug` that the silence is meant.
    const { waker, $task: task } = ctx;
    if (waker === this.waker && (this.task !== undefined || this.standIn?.isSet)) return;
    this.cancel();
    this.waker = waker;
    if (this.time === Infinity) return;
    if (task === undefined) this.standIn = ctx.wakeAt(this.time);
    else this.link(task);
  }

  protected link(task: Task): void {
    const first = task.firstTimer;
    if (first !== undefined) first.previousOfTask = this;
    this.nextOfTask = first;
    this.task = task;
    this.deadline = this.time;
    task.firstTimer = this;
    task.runtime.timeline.arm(this);
  }

  cancel(): void {
    const { task, standIn, previousOfTask: previous, nextOfTask: next } = this;
    if (task === undefined) {
      this.standIn = undefined;
      standIn?.cancel();
      return;
    }
    if (previous === undefined) task.firstTimer = next;
    else previous.nextOfTask = next;
    if (next !== undefined) next.previousOfTask = previous;
    this.task = this.previousOfTask = this.nextOfTask = undefined;
    task.runtime.timeline.disarm(this);
  }

  fire(): void {
    this.cancel();
    this.waker.wake();
  }
}

/** A timer that is no future: the one that `ctx.wakeAt` returns, or that of anything else that waits for a time. */
export class Deadline extends TimerEntry {
  declare poll: never;

  /** @internal Or a promise would take it for a future. */
  // @ts-expect-error An accessor is the one way to give a prototype a value without a side effect.
  // biome-ignore lint/suspicious/noThenProperty: this takes the method away.
  override get then(): never {
    return undefined as never;
  }

  /** Sets it on `task`. */
  start(task: Task, time: number, waker: Waker): this {
    this.time = time;
    this.waker = waker;
    this.link(task);
    return this;
  }

  /** Whether `time` has come. If not, `ctx.waker` is woken when it does. */
  hasCome(ctx: Context, time: number, now: number): boolean {
    const due = isDue(time, now);
    if (due || time !== this.time) this.cancel();
    this.time = time;
    if (!due) this.setIn(ctx);
    return due;
  }
}

/** How long until `time`, for a dump. */
export function timeLeft(time: number, now: number): string {
  return `${Math.max(0, Math.round(time - now))} ms left`;
}
