// Ways to run a future without naming an executor.

import { environment, host } from "#host";
import type { IntoFuture, Output } from "../../src/future/poll.js";
import type { AsyncContext } from "../../src/task/async-context.js";
import { Resolver } from "../../src/task/handle.js";
import { spawnOn } from "../../src/task/spawn.js";
import type { SpawnOptions } from "../../src/task/spawn-options.js";
import type { Task } from "../../src/task/task.js";
import { blockUntil } from "./driver/block-on.js";
import { Executor } from "./executor.js";

let defaultExecutor: Executor | undefined;

/** The executor of `run`. */
export function executorOfRun(): Executor {
  defaultExecutor ??= new Executor({ asyncContext: true });
  return defaultExecutor;
}

/** The async context of the running code. */
export function captureAsyncContext(): AsyncContext | undefined {
  return environment.captureAsyncContext();
}

/** Runs a future on a default executor that drives itself on the event loop, in the caller's async context. */
export function run<F extends IntoFuture<unknown>>(source: F, options?: SpawnOptions): Promise<Awaited<Output<F>>> {
  return new Promise((resolve, reject) => {
    const executor = host.isolatesRequests ? new Executor({ asyncContext: true }) : executorOfRun();
    const { scheduler } = executor;
    scheduler.spawnTimes.postpone(scheduler.counters.spawned + 1);
    const task = spawnOn(scheduler, source, options) as Task<Awaited<Output<F>>>;
    task.markSeen();
    task.owner = new Resolver(task, resolve, reject);
    executor.driver.start();
  });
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
