// A scope is two children of the task that polls it. The body is an ordinary task, so it ends after its own children
// and fails with the first of them. The closer waits for the body and runs the cleanups, and no abort reaches it.

import { isGenerator } from "./coroutine.js";
import { report } from "./current.js";
import { waitsOn } from "./describe.js";
import { checkFunction } from "./errors.js";
import { Future, future } from "./future.js";
import { handOver, isPollable, isThenable } from "./hand-over.js";
import type { JoinHandle } from "./handle.js";
import { checkNotAsync, own } from "./own.js";
import { currentParent, type ParentTask } from "./parent.js";
import {
  type Context,
  type Coroutine,
  type IntoFuture,
  type Output,
  Pending,
  type Poll,
  type Pollable,
} from "./poll.js";
import { checkSpawnOptions, type SpawnOptions } from "./spawn-options.js";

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

class OpenScope<T> implements Scope {
  readonly body: ParentTask<T>;
  private readonly cleanups: (() => unknown)[] = [];
  private cancelled = false;
  private closed = false;

  constructor(parent: ParentTask, body: (scope: Scope) => unknown) {
    this.body = parent.delegate(own(() => body(this) as Pollable<T>, "scope") as Pollable<T>, "scope");
  }

  spawn<F extends IntoFuture<unknown>>(source: F, options?: SpawnOptions): JoinHandle<Output<F>> {
    if (this.body.settled) throw new Error("s.spawn: this scope has ended. Open a new one with scope(...).");
    if (options !== undefined) checkSpawnOptions(options, "s.spawn");
    const child = this.body.spawn(own(source, "s.spawn"), options);
    child.vital = true;
    if (this.cancelled) child.abort();
    this.body.adopt(child);
    return child;
  }

  defer(cleanup: () => unknown): void {
    if (this.closed) throw new Error("s.defer: this scope has ended, so the cleanup would never run.");
    this.cleanups.push(checkFunction(cleanup, "s.defer: cleanup"));
  }

  cancel(reason?: unknown): void {
    this.cancelled = true;
    if (this.body.ended) this.body.abortDependents(reason);
    else this.body.abort(reason);
  }

  /** Throws the first failure, and reports the others. */
  *close(): Coroutine<void> {
    const errors: unknown[] = [];
    try {
      yield* this.body;
    } catch (error) {
      if (this.body.state === "failed") errors.push(error);
    }
    for (let cleanup = this.cleanups.pop(); cleanup !== undefined; cleanup = this.cleanups.pop()) {
      try {
        const rest = cleanup();
        if (isPollable(rest) || isGenerator(rest) || isThenable(rest)) yield* future(rest);
      } catch (error) {
        if (errors.push(error) > 1) report(error);
      }
    }
    this.closed = true;
    if (errors.length > 0) throw errors[0];
  }
}

class ScopeFuture<T> extends Future<T> {
  private running: { body: ParentTask<T>; closing: Pollable<void> } | undefined = undefined;

  constructor(private readonly body: (scope: Scope) => unknown) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    if (this.running === undefined) {
      const parent = currentParent("A scope was polled");
      const open = new OpenScope<T>(parent, this.body);
      const closer = parent.delegate(own(open.close(), "scope"), "scope cleanup", true);
      this.running = { body: open.body, closing: closer[handOver]() };
    }
    return this.running.closing.poll(ctx) === Pending ? Pending : this.running.body.result();
  }

  /** The `finally` blocks inside the scope run now, before those around it. */
  override drop(): void {
    this.running?.closing.drop?.();
    this.running?.body.abortNow();
  }

  [waitsOn](): string {
    return this.running === undefined ? "its first poll" : `the end of ${this.running.body.label}`;
  }
}

/**
 * Runs `body`, and ends after all the children that it spawns and then its deferred cleanups. The first failure cancels
 * the rest and is rethrown. If the scope is dropped, the cleanups still run, and its task settles after them.
 */
export function scope<F extends Pollable<unknown> | Coroutine<unknown>>(body: (scope: Scope) => F): Future<Output<F>> {
  checkNotAsync(checkFunction(body, "scope: body"));
  return new ScopeFuture(body);
}
