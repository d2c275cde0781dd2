import { appendFileSync, existsSync } from "node:fs";
import { type Coroutine, never, sleep } from "rouse";
import { fork } from "rouse/pool";

if (process.env.FAIL_IF_THERE && existsSync(process.env.FAIL_IF_THERE)) throw new Error("broken");

export class QuotaError extends Error {
  override name = "QuotaError";
  limit = 5;
}

export const echo = <T>(value: T) => value;
export const text = (length: number) => "x".repeat(length);
export const shared = () => new SharedArrayBuffer(8);

export function refuse() {
  throw new QuotaError("over", { cause: 1n });
}

export function* fib(n: number): Coroutine<number> {
  return n < 2 ? n : (yield* fork(fib, n - 1)) + (yield* fork(fib, n - 2));
}

export function* slowEcho(value: number) {
  yield* sleep(value % 10);
  return value;
}

/** Writes to `log` when it starts and when it ends. Without `ms` it waits for ever. */
export function* logged(log: string, name: string, ms?: number) {
  appendFileSync(log, `start ${name}\n`);
  try {
    yield* ms === undefined ? never() : sleep(ms);
    return process.pid;
  } finally {
    appendFileSync(log, `end ${name}\n`);
  }
}

export function killThread(log: string) {
  appendFileSync(log, "start\n");
  process.exit(7);
}

export function killProcess(log: string) {
  appendFileSync(log, "start\n");
  process.kill(process.pid, "SIGKILL");
}
