/** Settings of the `debug` option, for when `true` is not enough. */
export interface DebugOptions {
  /** A poll that takes more real milliseconds than this is reported. Default: 100, and in a pool 1,000. */
  slowPollMs?: number;
}

/** The mistakes that `debug` finds. */
export type DiagnosticKind =
  "no-waker" | "never-polled" | "slow-poll" | "cycle" | "leaked-guard" | "epoch-time" | "spin" | "paused-grant";

/** What `debug` hands to `onError`. It only reports: the task goes on as it would have. */
export class DiagnosticError extends Error {
  override name = "DiagnosticError";
  readonly kind: DiagnosticKind;
  /** Where the task was spawned, as in a line of a stack trace. */
  readonly spawnedAt: string;

  constructor(kind: DiagnosticKind, message: string, spawnedAt: string) {
    super(`${message}\nThe task was spawned at ${spawnedAt}`);
    this.kind = kind;
    this.spawnedAt = spawnedAt;
    // The frames would be those of the runtime as it noticed, and not of the mistake.
    this.stack = `${this.name}: ${this.message}`;
  }
}
