import { current, dropSafely, nest } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { type Wait, waitOf, waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { own } from "../future/own.js";
import type { Context, IntoFuture, Output, Poll, Pollable } from "../future/poll.js";
import { currentParent } from "./spawn.js";
import type { Task } from "./task.js";
import type { Locals } from "./trailer.js";

/** A value that is hidden is let go, or a task that sets one and spawns its successor would keep them all. */
function without(locals: Locals | undefined, key: object): Locals | undefined {
  if (locals === undefined) return undefined;
  if (locals.key === key) return locals.outer;
  const outer = without(locals.outer, key);
  return outer === locals.outer ? locals : { ...locals, outer };
}

class WithLocal<T> extends Future<T> {
  constructor(
    private readonly key: object,
    private readonly value: unknown,
    private readonly inner: Pollable<T>,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    const task = currentParent("TaskLocal.with() was polled");
    const running = nest(this);
    try {
      return this.inForce(task, () => this.inner.poll(ctx));
    } finally {
      running.depth--;
    }
  }

  override drop(): void {
    const task = current.task;
    if (task === undefined) this.inner.drop?.();
    else this.inForce(task, () => dropSafely(this.inner));
  }

  private inForce<R>(task: Task, action: () => R): R {
    const outer = task.locals;
    task.locals = { key: this.key, value: this.value, outer: without(outer, this.key) };
    try {
      return action();
    } finally {
      task.locals = outer;
    }
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}

/** A value that follows a future, and the tasks that it spawns on this thread, without being passed along. */
export class TaskLocal<T> {
  readonly #fallback: T;

  /** `fallback` is the value wherever no other is in force. It can be left out if `T` allows `undefined`. */
  constructor(...[fallback]: undefined extends T ? [fallback?: T] : [fallback: T]) {
    this.#fallback = fallback as T;
  }

  /** The value in force for the code that is running. */
  get(): T {
    let locals = current.task?.locals;
    while (locals !== undefined && locals.key !== this) locals = locals.outer;
    return locals === undefined ? this.#fallback : (locals.value as T);
  }

  /** Runs `source` with `value` in force. Cancel-safe if `source` is. */
  with<F extends IntoFuture<unknown>>(value: T, source: F): Future<Output<F>> {
    return track("TaskLocal.with", new WithLocal(this, value, own(source, "TaskLocal.with")));
  }
}
