/** What one worker, and those that it replaced, have done since the pool started. */
export interface WorkerStats {
  /** Jobs that it started, forks included. */
  jobs: number;
  polls: number;
  /** Jobs that it took from another worker. */
  steals: number;
  /** How often it went to sleep for lack of work. */
  parks: number;
  /** Time spent running its executor. What an async job does after an `await` is not counted. */
  busyMs: number;
}

/**
 * A worker's figures in shared memory. It writes them with plain stores, so a read may be stale or torn while it lives.
 * So they serve only for `stats`, and for choices that are safe either way: who takes a job, who spins, and who is
 * asked to retire.
 */
export type Counts = Float64Array;

/** The cells of `Counts`. */
export const enum Count {
  Jobs = 0,
  Polls = 1,
  Steals = 2,
  Parks = 3,
  /** The jobs of thread 0 that it has started, and how long they were queued. */
  Admitted = 4,
  QueuedMs = 5,
  /** How many of those are unfinished, or infinity while there is no worker that takes jobs. */
  Load = 6,
  /** It changes whenever the worker has looked for one of thread 0's jobs. */
  Looks = 7,
  /** Its busy time. While it is busy, that less the time and less 1: negative, and live in one read. */
  Busy = 8,
}

/** The memory that `Counts` take. */
export const COUNTS_BYTES = 128;

const TICKS_PER_MS = 100;

/** A time in 32 bits, for a slot. */
export const timestamp = (now: number): number => (now * TICKS_PER_MS) | 0;

/** The time since a `timestamp`, which is right for up to five hours. */
export const msSince = (then: number, now: number): number =>
  Math.max(0, (now * TICKS_PER_MS - then) | 0) / TICKS_PER_MS;

/** Starts or stops the clock of a worker's busy time. */
export function setBusy(counts: Counts, busy: boolean, now: number): void {
  const cell = counts[Count.Busy];
  if (busy !== cell < 0) counts[Count.Busy] = busy ? cell - now - 1 : Math.max(0, cell + now + 1);
}

/** A worker's figures as its user sees them. */
export function statsOf(shared: Counts, now: number): WorkerStats {
  const counts = shared.slice();
  setBusy(counts, false, now);
  const [jobs, polls, steals, parks] = counts;
  return { jobs, polls, steals, parks, busyMs: counts[Count.Busy] };
}
