/** What `spawn` throws when the pool holds `maxPending` unfinished jobs. */
export class PoolFullError extends Error {
  override name = "PoolFullError";
}

/** What a job fails with when its worker dies. `cause` says how, where that is known. */
export class WorkerCrashedError extends Error {
  override name = "WorkerCrashedError";
}

/** An error's message, to quote in another's. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The error for the death of worker `thread`. `when` completes "Worker 1 died". */
export function crashError(thread: number, when: string, cause: unknown): WorkerCrashedError {
  const message = `Worker ${thread - 1} died ${when}.`;
  if (cause === undefined) return new WorkerCrashedError(message);
  return new WorkerCrashedError(`${message} ${messageOf(cause)}`, { cause });
}

const KILLED = "ERR_ROUSE_WORKER_KILLED";

/** The cause of a death by `killAfterMs`. `job` names the one that was stuck. */
export function killCause(job: string, killAfterMs: number): Error {
  const message = `It was terminated, as ${job} had not stopped ${killAfterMs} ms after its abort (killAfterMs).`;
  return Object.assign(new Error(message), { code: KILLED });
}

/** Whether this is such a cause, or a copy of one. */
export function isKill(cause: unknown): boolean {
  return (cause as { code?: unknown } | undefined)?.code === KILLED;
}

/** The error for a value that cannot cross threads. `what` is, for example, "The result of resize". */
export function cloneError(what: string, cause: unknown): Error {
  const error = new Error(
    `${what} cannot be copied to another thread: ${messageOf(cause)} Pass only what structuredClone accepts.`,
    { cause },
  );
  error.name = "DataCloneError";
  return error;
}
