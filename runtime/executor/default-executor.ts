// Ways to run a future without naming an executor.

import { host } from "#host";
import type { IntoFuture, Output } from "../../src/future/poll.js";
import type { AsyncContext } from "../../src/task/async-context.js";
import type { SpawnOptions } from "../../src/task/spawn-options.js";
import { blockUntil } from "./driver/block-on.js";
import { Executor } from "./executor.js";
import type { Task } from "./task/task.js";

let defaultExecutor: Executor | undefined;
let defaultRun: Promise<void> | undefined;
/** How many calls of `run` have not returned. */
let callers = 0;

/** The executor of `run`. */
export function executorOfRun(): Executor {
  defaultExecutor ??= new Executor({ asyncContext: true });
  return defaultExecutor;
}

/** The async context of the running code. */
export function captureAsyncContext(): AsyncContext | undefined {
  return host.captureAsyncContext();
}

/** Runs a future on a default executor that drives itself on the event loop, in the caller's async context. */
export async function run<F extends IntoFuture<unknown>>(
  source: F,
  options?: SpawnOptions,
): Promise<Awaited<Output<F>>> {
  const executor = executorOfRun();
  const handle = executor.spawn(source, options) as Task<Output<F>>;
  const outcome = handle.toPromise();
  const running = executor.drive();
  if (running !== defaultRun) running.catch(reportDeadlock);
  defaultRun = running;
  callers++;
  try {
    return await outcome;
  } catch (error) {
    // A deadlock must find its callers still counted, and it takes a microtask longer to be reported.
    await undefined;
    throw error;
  } finally {
    callers--;
  }
}

/** A deadlock reaches each caller through its own task. Among tasks that were left behind, it would reach nobody. */
function reportDeadlock(error: unknown): void {
  if (callers === 0) console.error(error);
}

/**
 * Runs a future to its end on a new executor, blocking the thread. Tasks that it leaves are cancelled, and clean up.
 */
export function blockOn<F extends IntoFuture<unknown>>(source: F): Output<F> {
  const executor = new Executor();
  try {
    return executor.blockOn(source);
  } finally {
    executor.shutdown();
    for (const task of executor.scheduler.liveInOrder()) if (!task.settled) blockUntil(executor.scheduler, task);
  }
}
