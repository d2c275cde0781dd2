// A request handler on Rouse.
import { all, type Coroutine, run, Semaphore, timeout, yieldNow } from "rouse";
import { PERMITS, REQUEST_TIMEOUT_MS } from "../workloads.js";

const semaphore = new Semaphore(PERMITS);

function* lookUp(value: number): Coroutine<number> {
  const permit = yield* semaphore.acquire();
  try {
    yield* yieldNow();
    return value;
  } finally {
    permit.release();
  }
}

/** Answers one request. */
export async function handle(index: number): Promise<number> {
  const [a, b, c] = await run(timeout(REQUEST_TIMEOUT_MS, all([lookUp(index + 1), lookUp(0), lookUp(0)])));
  return a + b + c;
}
