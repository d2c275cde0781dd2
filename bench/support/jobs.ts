// The jobs that every pool runs. This imports no runtime, so no worker loads another's code.

/** As little work as a job can do, which leaves only the pool's overhead. */
export function increment(value: number): number {
  return value + 1;
}

const CRUNCH_STEPS = 10_000;

/**
 * About 20 µs of xorshift steps, each of which needs the one before. The work is fixed, not the time: a job that
 * watched the clock would count the time for which its thread was descheduled as work done.
 */
export function crunch(seed: number): number {
  let state = seed + 1;
  for (let step = 0; step < CRUNCH_STEPS; step++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
  return state >>> 16;
}

/** The sum of `crunch` from `start` up to but excluding `end`. */
export function crunchRange(start: number, end: number): number {
  let sum = 0;
  for (let seed = start; seed < end; seed++) sum += crunch(seed);
  return sum;
}
