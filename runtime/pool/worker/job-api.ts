// What a job can call.

import { current } from "../../../src/future/current.js";
import { waitsAreAbandoned } from "../../../src/shared/wake/wait.js";
import { CancelledError } from "../../../src/task/cancelled-error.js";
import type { JoinHandle } from "../../../src/task/handle.js";
import type { Task } from "../../../src/task/task.js";
import type { JobResult, SendableList } from "../types.js";
import { JobCall } from "./job-call.js";
import { JobRuntime } from "./job-runtime.js";
import type { RunningJob } from "./running-job.js";
import { thisThread } from "./this-thread.js";
import type { PoolWorker } from "./worker.js";

function outside(who: string, place: string): Error {
  if (thisThread.stage === undefined) return new Error(`${who}() works only inside a pool's ${place}.`);
  return new Error(
    `${who}() comes from another copy of Rouse than the one that runs this worker. Install a single copy ` +
      '("npm ls rouse" lists them), and under tsx keep all modules of the jobs in one format, ES or CommonJS.',
  );
}

/** The current task, if it belongs to a job. `afterAwait` is the way out for an async job. */
function jobTask(who: string, afterAwait: string): Task & { runtime: JobRuntime } {
  const task = current.task;
  if (task?.runtime instanceof JobRuntime) return task as Task & { runtime: JobRuntime };
  if (thisThread.worker === undefined && thisThread.localWorkers.size === 0)
    throw outside(who, "job. Start one with pool.spawn");
  if (thisThread.stage === "loading")
    throw new Error(`${who}() was called while the jobs module loads. Call it in a job.`);
  throw new Error(`${who}() was called after an await or in a callback, where its job is unknown. ${afterAwait}`);
}

/**
 * Starts a child of the current job, which an idle worker may steal. The job ends only after its forks, and takes them
 * along when it is aborted. A failure that the job is not waiting for fails the job.
 */
export function fork<Args extends unknown[], R>(
  fn: (...args: Args) => R,
  ...args: NoInfer<SendableList<Args>>
): JoinHandle<JobResult<R>> {
  const parent = jobTask("fork", "Write the job as a generator, and wait with yield*.");
  const worker = parent.runtime.context;
  if (waitsAreAbandoned()) {
    throw new Error(
      "fork() was called in a portable future, which has no heap to keep the handle. Use a generator job.",
    );
  }
  return worker.executor.forks.fork(parent, worker.registry.codeOf(fn, "fork"), args) as JoinHandle<JobResult<R>>;
}

/** Which worker this thread is, counted from 0. */
export function workerIndex(): number {
  return workersHere("workerIndex")[0].thread - 1;
}

/** This worker's copy of the pool's `workerData`. */
export function workerData<T = unknown>(): T {
  const [worker, other] = workersHere("workerData");
  if (other === undefined) return worker.workerData as T;
  throw new Error(
    "workerData() cannot tell which pool is meant, as one has workers: 0. Call it before the job's first await.",
  );
}

/** The workers that the running code may belong to. */
function workersHere(who: string): PoolWorker[] {
  const runtime = current.task?.runtime;
  if (runtime instanceof JobRuntime) return [runtime.context];
  const workers = [thisThread.worker ?? [], ...thisThread.localWorkers].flat();
  if (workers.length > 0) return workers;
  throw outside(who, "worker");
}

/** @internal The job that is being polled. */
export function currentJob(): RunningJob {
  return (current.task as Task).runtime as RunningJob;
}

/** Throws `CancelledError` if the current job has been aborted. For long loops that never suspend. */
export function throwIfCancelled(): void {
  const task = jobTask("throwIfCancelled", "Take jobSignal() before the first await, and use its throwIfAborted().");
  // The abort may have to pass through another job of this worker: one whose fork's fork this job is.
  task.runtime.context.noticeAborts();
  const root = task.runtime.task;
  if (root !== undefined && task.runtime.aborted) root.abort();
  if (task.isStopping()) throw new CancelledError(undefined, task.label, undefined);
}

/** A signal that aborts when the current job is dropped. An async job must take it before its first `await`. */
export function jobSignal(): AbortSignal {
  const call = jobTask("jobSignal", "Take it before the first await.").root;
  if (call instanceof JobCall) return call.signal;
  throw new Error("jobSignal() must be called by the job itself, not a task it spawned.");
}
