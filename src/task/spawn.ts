import { current, otherCopyError, type RunningTask } from "../future/current.js";
import { own } from "../future/own.js";
import type { IntoFuture, Output, Pollable } from "../future/poll.js";
import type { AsyncContext } from "./async-context.js";
import type { Handle, JoinHandle } from "./handle.js";
import { checkSpawnOptions, type SpawnOptions } from "./spawn-options.js";

/** The task-local values in force, innermost first. */
export interface Locals {
  readonly key: object;
  readonly value: unknown;
  readonly outer: Locals | undefined;
}

/** Something that was opened in a scope, such as a socket. */
export interface ScopedResource {
  /** Its scope has ended, and has either `completed` or been cut short. */
  scopeEnded(completed: boolean): void;
}

/** A scope, as its tasks see it. */
export interface TaskScope {
  resources: Set<ScopedResource> | undefined;
}

/** What starts tasks: an executor's scheduler, a group's, or another task. */
export interface Spawner {
  /** Throws if it takes no new tasks. Says whether a new one would run, which in a cancelled group it won't. */
  checkOpen(): boolean;
  /** The options have been checked. */
  spawn<U>(future: Pollable<U>, options?: SpawnOptions): ParentTask<U>;
}

/** A task, as the futures that start other tasks see it. What it spawns has its task-local values and async context. */
export interface ParentTask<T = unknown> extends Spawner, RunningTask, Handle<T> {
  locals: Locals | undefined;
  /** What it is polled and dropped in. Without one, it sees the context of the call that drives its executor. */
  asyncContext: AsyncContext | undefined;
  /** The scope whose body or cleanups it runs. */
  scope: TaskScope | undefined;
  /** The task that it does part of the work of. */
  readonly delegator: ParentTask | undefined;
  /** Its future has finished or been dropped, though its children may not have. */
  readonly ended: boolean;
  /** Starts a child that does part of its work, and so has its priority. No abort reaches one that is `shielded`. */
  delegate<U>(future: Pollable<U>, role: string, shielded?: boolean): ParentTask<U>;
  /** The async context of the running code, for work that it hands to this task. None if this task has none. */
  callerContext(): AsyncContext | undefined;
  /** Makes `child`, which has not settled, something that this task outlives, and cancels when it stops. */
  adopt(child: Handle<unknown>): void;
  /** Aborts it, and drops it and its children before returning. */
  abortNow(): void;
}

/** The task that is being polled. `what` begins the error for when there is none. */
export function currentParent(what: string): ParentTask {
  const { task } = current;
  if (task !== undefined) return task as ParentTask;
  throw (
    otherCopyError() ?? new Error(`${what} outside a task, so it has no executor. Use executor.spawn(f) or run(f).`)
  );
}

/** Adds a task beside the current one, on its executor. The new task goes on when the current one ends. */
export function spawn<F extends IntoFuture<unknown>>(source: F, options?: SpawnOptions): JoinHandle<Output<F>> {
  return spawnOn(currentParent("spawn() was called"), source, options);
}

/** What every public `spawn` does. `known` lists the options, if `spawner` has more than `SpawnOptions`. */
export function spawnOn<F extends IntoFuture<unknown>>(
  spawner: Spawner,
  source: F,
  options?: SpawnOptions,
  known?: readonly string[],
): ParentTask<Output<F>> {
  const open = spawner.checkOpen();
  if (options !== undefined) checkSpawnOptions(options, "spawn", known);
  const task = spawner.spawn(own(source, "spawn"), options);
  if (!open) task.abort();
  return task;
}
