/** What joiners of an aborted task get. `cause` is the reason given to `abort`. */
export class CancelledError extends Error {
  override name = "CancelledError";

  constructor(reason?: unknown) {
    const detail = reason instanceof Error ? reason.message : typeof reason === "string" ? reason : "";
    super(`The task was cancelled${detail ? `: ${detail}` : "."}`, reason === undefined ? {} : { cause: reason });
  }
}
