import process from "node:process";
import { type Coroutine, Done, never, sleep } from "rouse";
import { fork, workerIndex } from "rouse/pool";
import type { SharedChannel } from "rouse/shared";

export const echo = (value: unknown): unknown => value;
export const whereAmI = (): number => workerIndex();
export const letters = (): string[] => ["a", "b"];
export const hang = () => never();
export const nap = () => sleep(60_000);
export const exit = (): unknown => process.exit(1);

export function refuse(): never {
  throw new RangeError("refused");
}

export function throwLater(): unknown {
  setTimeout(refuse);
  return never();
}

export function* fib(n: number): Coroutine<number> {
  if (n < 2) return n;
  const [a, b] = [fork(fib, n - 1), fork(fib, n - 2)];
  return (yield* a) + (yield* b);
}

export function* sum(pipe: SharedChannel<number>): Coroutine<number> {
  let total = 0;
  for (let n = yield* pipe.recv(); n !== Done; n = yield* pipe.recv()) total += n;
  return total;
}
