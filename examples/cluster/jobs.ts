/** How many primes there are among the `length` numbers from `start`, and which process counted them. */
export function countPrimes({ start, length }: { start: number; length: number }): { count: number; pid: number } {
  let count = 0;
  for (let n = Math.max(start, 2); n < start + length; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) count++;
  }
  return { count, pid: process.pid };
}
