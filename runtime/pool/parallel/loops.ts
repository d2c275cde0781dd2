// The jobs behind `forRange`, `map` and `mapReduce`.
//
// They use lazy binary splitting (Tzannes, Caragea, Barua and Vishkin, PPoPP 2010). A loop works through its range
// from the front, and whenever its worker has no fork on offer, it offers the back half of what is left. So work is
// only divided about as often as it is stolen, wherever the dear items turn out to be.

import { yieldNow } from "../../../src/future/basics.js";
import { future } from "../../../src/future/future.js";
import { isUnfinished } from "../../../src/future/own.js";
import type { Coroutine } from "../../../src/future/poll.js";
import { Dense } from "../../../src/shared/codec/encode.js";
import type { JoinHandle } from "../../../src/task/handle.js";
import { TURN_MS } from "../../executor/driver/cross-thread.js";
import { performance } from "../../host/real-clock.js";
import { cloneError } from "../errors.js";
import type { JobFunction } from "../types.js";
import { currentJob, fork, throwIfCancelled } from "../worker/job-api.js";

/** Chunks grow or shrink to take about this long: enough to hide their cost, and too little to unbalance the end. */
const CHUNK_MS = 0.2;
/** A chunk cannot be split, so cheap items must not make it grow large enough to swallow a band of dear ones. */
const FEWEST_CHUNKS_PER_WORKER = 128;

const jobAt = (code: number): JobFunction => currentJob().context.registry.functions[code];

/** Forks another part of the running loop. */
const forkLoop = (...args: unknown[]): JoinHandle<unknown> => fork(jobAt(currentJob().code), ...(args as never[]));

/**
 * A result of the job `code` is copied at once, as the function may return the same object again with other contents.
 */
function copyResult(code: number, result: unknown): unknown {
  try {
    return currentJob().context.codec.copyOutcome(result);
  } catch (error) {
    throw cloneError(`A result of ${currentJob().context.registry.names[code]}`, error);
  }
}

/** Some of the items, for a fork. */
const part = (items: unknown[], from: number, to: number) => new Dense(items.slice(from, to));

/** Runs the front of a range of a loop over `total` items. Returns the forks that have the rest, in order. */
function* divide<F>(
  start: number,
  end: number,
  total: number,
  runChunk: (from: number, to: number) => Coroutine<unknown>,
  forkRest: (from: number, to: number) => F,
): Coroutine<F[]> {
  const worker = currentJob().context;
  const largest = Math.ceil(total / (worker.sharedState.deques.length * FEWEST_CHUNKS_PER_WORKER));
  const forks: F[] = [];
  let lastTurn = performance.now();
  for (let from = start, to = end, chunk = 1; from < to; ) {
    if (to - from > chunk && worker.executor.forks.offersNothing) {
      const middle = from + Math.ceil((to - from) / 2);
      forks.push(forkRest(middle, to));
      to = middle;
    }
    const began = performance.now();
    const stop = Math.min(from + chunk, to);
    yield* runChunk(from, stop);
    from = stop;
    const now = performance.now();
    chunk = now - began < CHUNK_MS ? Math.min(chunk * 2, largest) : Math.ceil(chunk / 2);
    throwIfCancelled();
    if (now - lastTurn < TURN_MS) continue;
    yield* yieldNow();
    lastTurn = performance.now();
  }
  return forks.reverse();
}

/** Calls the job `code` on parts of the range from `start` to `end`. */
export function* rangeLoop(code: number, start: number, end: number, total: number, args: unknown[]): Coroutine<void> {
  const body = jobAt(code) as (...args: unknown[]) => unknown;
  function* runChunk(from: number, to: number): Coroutine<void> {
    const returned = body(from, to, ...args);
    if (isUnfinished(returned)) yield* future(returned);
  }
  yield* divide(start, end, total, runChunk, (from, to) => forkLoop(code, from, to, total, args));
}

/** Applies the job `code` to each item. */
export function* mapLoop(code: number, items: unknown[], total: number): Coroutine<unknown> {
  const map = jobAt(code) as (item: unknown) => unknown;
  const results: unknown[] = [];
  function* runChunk(from: number, to: number): Coroutine<void> {
    for (let i = from; i < to; i++) {
      const result = map(items[i]);
      results.push(copyResult(code, isUnfinished(result) ? yield* future(result) : result));
    }
  }
  const forkRest = (from: number, to: number) => forkLoop(code, part(items, from, to), total);
  for (const rest of yield* divide(0, items.length, total, runChunk, forkRest)) {
    for (const result of (yield* rest) as unknown[]) results.push(result);
  }
  return new Dense(results);
}

/**
 * Applies the job `mapCode` to each item, and combines the results in order. `partial` holds a first value, or none.
 */
export function* reduceLoop(
  mapCode: number,
  reduceCode: number,
  items: unknown[],
  total: number,
  partial: unknown[],
): Coroutine<unknown> {
  const map = jobAt(mapCode) as (item: unknown) => unknown;
  const reduce = jobAt(reduceCode) as (left: unknown, right: unknown) => unknown;
  const combine = (value: unknown): unknown => (partial.length === 0 ? value : reduce(partial[0], value));
  function* runChunk(from: number, to: number): Coroutine<void> {
    for (let i = from; i < to; i++) {
      const mapped = map(items[i]);
      const combined = combine(copyResult(mapCode, isUnfinished(mapped) ? yield* future(mapped) : mapped));
      partial[0] = isUnfinished(combined) ? yield* future(combined) : combined;
    }
  }
  const forkRest = (from: number, to: number) => forkLoop(mapCode, reduceCode, part(items, from, to), total, []);
  for (const rest of yield* divide(0, items.length, total, runChunk, forkRest)) {
    const combined = combine(yield* rest);
    partial[0] = isUnfinished(combined) ? yield* future(combined) : combined;
  }
  return partial[0];
}
