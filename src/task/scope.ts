// A scope runs as children of the task that polls it. The body is an ordinary task, so it ends after its own children
// and fails with the first of them. Then a closer runs the cleanups, and no abort reaches it. The closer is adopted as
// the body settles, so the task that polls the scope cannot settle in between.

import { current } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { type Wait, waitsOn } from "../future/describe.js";
import { Future, future } from "../future/future.js";
import { checkNotAsync, isWork, own } from "../future/own.js";
import {
  type Context,
  type Coroutine,
  type IntoFuture,
  noopWaker,
  type Output,
  Pending,
  type Poll,
  type Pollable,
  type Waker,
} from "../future/poll.js";
import { checkFunction } from "../util/checks.js";
import type { AsyncContext } from "./async-context.js";
import { adopt, delegate } from "./children.js";
import { Ending, type JoinHandle } from "./handle.js";
import { currentParent } from "./spawn.js";
import { checkSpawnOptions, type SpawnOptions } from "./spawn-options.js";
import type { Task } from "./task.js";
import type { Locals, ScopedResource, TaskScope } from "./trailer.js";

/** What the body of a `scope` is given. */
export interface Scope {
  /**
   * Starts a child, which the scope outlives. If it fails while the body is waiting for it, the error is thrown there.
   * Otherwise it fails the scope.
   */
  spawn<F extends IntoFuture<unknown>>(source: F, options?: SpawnOptions): JoinHandle<Output<F>>;
  /** Adds a cleanup, to run after the children, last first. It may return a future, a coroutine or a promise. */
  defer(cleanup: () => unknown): void;
  /** Cancels the children and the body. The scope throws `CancelledError`, unless the body has still returned. */
  cancel(reason?: unknown): void;
}

/** A scope from its first poll on. */
class OpenScope<T> implements Scope, TaskScope, Pollable<T> {
  resources: Set<ScopedResource> | undefined = undefined;
  readonly #parent: Task;
  readonly #locals: Locals | undefined;
  readonly #asyncContext: AsyncContext | undefined;
  readonly #body: Task<T>;
  readonly #cleanups: (() => unknown)[] = [];
  /** The body, or else the closer, until the scope has ended. */
  #running: Task | undefined;
  #waker: Waker = noopWaker;
  #cancelled: { reason: unknown } | undefined;
  #failure: { error: unknown } | undefined;
  #dropped = false;

  constructor(parent: Task, body: (scope: Scope) => unknown) {
    this.#parent = parent;
    this.#locals = parent.locals;
    this.#asyncContext = parent.asyncContext;
    this.#body = delegate(parent, own(() => body(this) as Pollable<T>, "scope") as Pollable<T>, "scope");
    this.#follow(this.#body);
  }

  spawn<F extends IntoFuture<unknown>>(source: F, options?: SpawnOptions): JoinHandle<Output<F>> {
    if (this.#body.settled) throw new Error("s.spawn: this scope has ended. Open a new one with scope(...).");
    if (options !== undefined) checkSpawnOptions(options, "s.spawn");
    const child = this.#body.spawn(own(source, "s.spawn"), options);
    const spawner = current.task;
    if (spawner !== undefined) child.locals = spawner.locals;
    child.asyncContext = spawner?.asyncContext ?? this.#body.callerContext();
    child.failsParent = true;
    if (this.#cancelled !== undefined) child.abort(this.#cancelled.reason);
    adopt(this.#body, child);
    return child;
  }

  defer(cleanup: () => unknown): void {
    if (this.#running === undefined) {
      throw new Error("s.defer: this scope has ended, so the cleanup would never run. Call it yourself.");
    }
    this.#cleanups.push(checkFunction(cleanup, "s.defer: cleanup"));
  }

  cancel(reason?: unknown): void {
    this.#cancelled ??= { reason };
    if (this.#body.ended) this.#body.abortDependents(reason);
    else this.#body.abort(reason);
  }

  poll(ctx: Context): Poll<T> {
    this.#waker = ctx.waker;
    if (this.#running !== undefined) return Pending;
    if (this.#failure !== undefined) throw this.#failure.error;
    return this.#body.result();
  }

  /** The `finally` blocks inside the scope run now, before those around it. */
  drop(): void {
    this.#dropped = true;
    this.#waker = noopWaker;
    if (this.#failure !== undefined) this.#parent.report(this.#failure.error);
    this.#body.abortNow();
  }

  #follow(task: Task): void {
    this.#running = task;
    task.needTrailer().scope = this;
    task.markSeen();
    task.addJoiner({ wake: () => this.#advance(task) });
  }

  /** A closer that failed was stuck in one cleanup, and the next closer runs the rest. */
  #advance(settled: Task): void {
    if (settled.ending === Ending.Failed) this.#fail(settled.outcome);
    if (this.#cleanups.length === 0) {
      const completed = this.#body.ending === Ending.Completed;
      for (const thing of this.resources ?? []) thing.scopeEnded(completed);
      this.resources = this.#running = undefined;
      this.#waker.wake();
      return;
    }
    const closer = delegate(this.#parent, own(this.#close(), "scope"), "scope cleanup", true);
    closer.locals = this.#locals;
    closer.asyncContext = this.#asyncContext;
    this.#follow(closer);
  }

  *#close(): Coroutine<void> {
    for (let cleanup = this.#cleanups.pop(); cleanup !== undefined; cleanup = this.#cleanups.pop()) {
      try {
        const rest = cleanup();
        if (isWork(rest)) yield* future(rest);
      } catch (error) {
        this.#fail(error);
      }
    }
  }

  /** Keeps the first failure for whoever waits, and reports any other. */
  #fail(error: unknown): void {
    if (this.#dropped || this.#failure !== undefined) this.#parent.report(error);
    else this.#failure = { error };
  }

  [waitsOn](): Wait {
    return (this.#running ?? this.#body)[waitsOn]();
  }
}

class ScopeFuture<T> extends Future<T> {
  private open: OpenScope<T> | undefined = undefined;

  constructor(private readonly body: (scope: Scope) => unknown) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    this.open ??= new OpenScope(currentParent("A scope was polled"), this.body);
    return this.open.poll(ctx);
  }

  override drop(): void {
    this.open?.drop();
  }

  [waitsOn](): Wait {
    return this.open?.[waitsOn]() ?? "its first poll";
  }
}

/**
 * Runs `body`, and ends after all the children that it spawns and then its deferred cleanups. The first failure cancels
 * the rest and is rethrown. If the scope is dropped, the cleanups still run, and its task settles after them.
 * Not cancel-safe: a drop discards what the body has done or returned.
 */
export function scope<F extends Pollable<unknown> | Coroutine<unknown>>(body: (scope: Scope) => F): Future<Output<F>> {
  checkNotAsync(checkFunction(body, "scope: body"));
  return track("scope", new ScopeFuture(body));
}
