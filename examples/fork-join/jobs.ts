// Every worker loads this module, and can run the functions that it exports.
import type { Coroutine } from "rouse";
import { fork } from "rouse/pool";

/** A range this short is quicker to search than to share. */
const LEAF_SIZE = 10_000;

/** Counts the primes from `start` up to but excluding `end`. Idle workers steal the halves that it forks. */
export function* countPrimes(start: number, end: number): Coroutine<number> {
  if (end - start <= LEAF_SIZE) {
    let count = 0;
    for (let n = start; n < end; n++) if (isPrime(n)) count++;
    return count;
  }
  const middle = Math.floor((start + end) / 2);
  const low = fork(countPrimes, start, middle);
  const high = fork(countPrimes, middle, end);
  // A join suspends this job, not its worker, which runs other jobs meanwhile.
  return (yield* low) + (yield* high);
}

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n > 1;
}
