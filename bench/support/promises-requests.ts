// A request handler on promises. Its lookups look at their signal, which is the least that cancellation takes.
import { PERMITS, REQUEST_TIMEOUT_MS } from "../workloads.js";
import { PromiseSemaphore } from "./promise-semaphore.js";

const semaphore = new PromiseSemaphore(PERMITS);
const settled = Promise.resolve();

async function lookUp(value: number, signal: AbortSignal): Promise<number> {
  await semaphore.acquire();
  try {
    signal.throwIfAborted();
    await settled;
    return value;
  } finally {
    semaphore.release();
  }
}

/** Answers one request. */
export async function handle(index: number): Promise<number> {
  const controller = new AbortController();
  const { signal } = controller;
  const timer = setTimeout(() => controller.abort(), REQUEST_TIMEOUT_MS);
  try {
    const [a, b, c] = await Promise.all([lookUp(index + 1, signal), lookUp(0, signal), lookUp(0, signal)]);
    return a + b + c;
  } finally {
    clearTimeout(timer);
  }
}
