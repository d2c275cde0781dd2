import { all, blockOn, type Coroutine, sleep } from "rouse";
import { fork, transfer, workerIndex } from "rouse/pool";
import type { SharedChannel } from "rouse/shared";

export const square = (n: number): number => n * n;
export const text = (length: number): string => "é".repeat(length);

export const blob = (content: string): Blob => new Blob([content]);

export function nap(): string {
  blockOn(sleep(5));
  return "rested";
}

export function fill(start: number, end: number, cells: Int32Array): void {
  for (let i = start; i < end; i++) cells[i] = i;
}

export const reverse = (bytes: Uint8Array<ArrayBuffer>): Uint8Array => transfer(bytes.reverse(), [bytes.buffer]);

/** Holds its worker until another has come too. */
export function meet(arrivals: Int32Array): number | undefined {
  Atomics.add(arrivals, 0, 1);
  Atomics.notify(arrivals, 0);
  Atomics.wait(arrivals, 0, 1);
  return workerIndex();
}

export function* forkPair(arrivals: Int32Array): Coroutine<unknown[]> {
  return yield* all([fork(meet, arrivals), fork(meet, arrivals)]);
}

export function double(input: SharedChannel<number>, output: SharedChannel<number>): void {
  for (let n = input.recvSync(); typeof n === "number"; n = input.recvSync()) output.sendSync(2 * n);
  output.close();
}

export function die(how: "throw" | "reject" | "close"): Promise<never> {
  setTimeout(() => {
    if (how === "throw") throw new RangeError("thrown");
    if (how === "reject") void Promise.reject(new RangeError("rejected"));
    else close();
  });
  return new Promise(() => {});
}

/** Its worker is held until the thief of its first fork has died. */
export function* outliveFork(flags: Int32Array): Coroutine<number> {
  const child = fork(lastResult, flags);
  yield* fork(hold, flags);
  return (yield* child).length;
}

export function hold(flags: Int32Array): void {
  meet(flags.subarray(1));
  Atomics.wait(flags, 0, 0);
}

export function lastResult(flags: Int32Array): string {
  meet(flags.subarray(1));
  void die("throw");
  return text(100_000);
}
