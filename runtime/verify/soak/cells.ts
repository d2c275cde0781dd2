// The shared memory through which the soak watches its workers, apart from the pool that it is checking.

/** What each worker gets as `workerData`. */
export interface Cells {
  /** The steps that each recent job has made, at `tallyOf(id)`. */
  steps: Int32Array;
  /** The worker's own `INDEX`, `STEPS` and `DOOMED`. */
  life: Int32Array;
}

export const INDEX = 0;
export const STEPS = 1;
export const DOOMED = 2;

export const WORKERS = 8;
/** Workers below this index are never killed, as a death would hide a leak in its heap. */
export const ELDERS = 2;
export const TALLIES = 2 ** 20;

/** Where the steps of job `id` are counted. */
export const tallyOf = (id: number): number => id % TALLIES;

/** `count` shared integers. */
export const sharedInts = (count: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * count));
