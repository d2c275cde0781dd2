import { current, otherCopyError } from "../future/current.js";
import { own, ownGenerator, type Root } from "../future/own.js";
import type { IntoFuture, Output } from "../future/poll.js";
import type { JoinHandle } from "./handle.js";
import { checkSpawnOptions, type SpawnOptions } from "./spawn-options.js";
import type { Task } from "./task.js";

/** What starts tasks: an executor's scheduler, a group's, or another task. */
export interface Spawner {
  /** Throws if it takes no new tasks. Says whether a new one would run, which in a cancelled group it won't. */
  checkOpen(): boolean;
  /** The options have been checked. */
  spawn<U>(future: Root<U>, options?: SpawnOptions, isGenerator?: boolean): Task<U>;
}

/** The task that is being polled. `what` begins the error for when there is none. */
export function currentParent(what: string): Task {
  const { task } = current;
  if (task !== undefined) return task;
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
): Task<Output<F>> {
  const open = spawner.checkOpen();
  if (options !== undefined) checkSpawnOptions(options, "spawn", known);
  const isGenerator = ownGenerator(source);
  const task = spawner.spawn((isGenerator ? source : own(source, "spawn")) as Root<Output<F>>, options, isGenerator);
  if (!open) task.abort();
  return task;
}
