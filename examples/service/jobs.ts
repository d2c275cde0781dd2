// What runs on the pool.
import { throwIfCancelled } from "rouse/pool";

/** Counts the primes below `limit`. It looks at its abort, so a cancellation costs no worker. */
export function countPrimes(limit: number): number {
  let count = 0;
  for (let n = 2; n < limit; n++) {
    if (n % 1024 === 0) throwIfCancelled();
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) count++;
  }
  return count;
}

/** Some texts make this pattern backtrack for years, and a match cannot look at its abort. */
export function isWordList(text: string): boolean {
  return /^(\w+,?)+$/.test(text);
}
