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

/** The cells of a `WorkerMetrics`. */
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
}
const BUSY = 8;

const TICKS_PER_MS = 100;

/** A time in 32 bits, for a slot. */
export const timestamp = (now: number): number => (now * TICKS_PER_MS) | 0;

/** The time since a `timestamp`, which is right for up to five hours. */
export const msSince = (then: number, now: number): number => Math.max(0, (timestamp(now) - then) | 0) / TICKS_PER_MS;

/**
 * A worker's figures in shared memory. It writes them with plain stores, so a read may be stale or torn while it lives.
 * So they serve only for `stats`, and for choices that are safe either way: who takes a job, who spins, and who is
 * asked to retire.
 */
export class WorkerMetrics {
  static readonly BYTES = 128;
  private readonly cells: Float64Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number) {
    this.cells = new Float64Array(buffer, byteOffset, BUSY + 1);
  }

  get(count: Count): number {
    return this.cells[count];
  }

  set(count: Count, value: number): void {
    this.cells[count] = value;
  }

  add(count: Count, amount = 1): void {
    this.cells[count] += amount;
  }

  get isBusy(): boolean {
    return this.cells[BUSY] < 0;
  }

  /** While the worker is busy, the cell holds its total less the time and less 1: negative, and live in one read. */
  setBusy(busy: boolean, now: number): void {
    if (busy !== this.isBusy) this.cells[BUSY] = busy ? this.cells[BUSY] - now - 1 : this.busyMs(now);
  }

  read(now: number): WorkerStats {
    const [jobs, polls, steals, parks] = this.cells;
    return { jobs, polls, steals, parks, busyMs: this.busyMs(now) };
  }

  private busyMs(now: number): number {
    const cell = this.cells[BUSY];
    return cell < 0 ? Math.max(0, cell + now + 1) : cell;
  }
}
