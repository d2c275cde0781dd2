/** What joiners of an aborted task get. `cause` is the reason given to `abort`. */
export class CancelledError extends Error {
  override name = "CancelledError";

  constructor(reason?: unknown);
  /** @internal */
  constructor(reason: unknown, label: string, wait: string | undefined);
  constructor(reason?: unknown, label?: string, wait?: string) {
    const detail = reason instanceof Error ? reason.message : typeof reason === "string" ? reason : "";
    const which =
      label === undefined ? "" : ` It was ${label}${wait === undefined ? "" : `, which waited on ${wait}`}.`;
    const head = `The task was cancelled${detail ? `: ${detail}` : "."}`;
    super(`${head}${which && !/[.!?]$/.test(head) ? "." : ""}${which}`, reason === undefined ? {} : { cause: reason });
  }
}
