import { fail, yieldNow } from "../future/basics.js";
import { type Future, future, Wrapped } from "../future/future.js";
import { checkNotAsync, checkVerdict, ownReturned } from "../future/own.js";
import type { Coroutine, Output, Pollable } from "../future/poll.js";
import { checkFunction, checkLimit, checkNotNegative } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { sleep } from "./sleep.js";

/** Options of `retry`. */
export interface RetryOptions {
  /** How often to try in all, from 1 to `Infinity`. Default: 3. */
  attempts?: number;
  /** The wait after the first failure. Default: 0, which only lets other tasks run. */
  delayMs?: number;
  /** Each wait is this many times the one before. Default: 1. */
  factor?: number;
  /** No wait is longer than this. Default: no limit. */
  maxDelayMs?: number;
  /** The share of each wait, from 0 to 1, that may be cut off at random, so that clients spread out. Default: 0. */
  jitter?: number;
  /** The source of that chance, for a run that has to replay. Default: `Math.random`. */
  random?: () => number;
  /** Whether to try again after this error. If not, it is rethrown at once. Default: always. */
  shouldRetry?: (error: unknown, attempt: number) => boolean;
}

function makeOrFail<F>(make: (attempt: number) => F, attempt: number): F | Future<never> {
  try {
    return make(attempt);
  } catch (error) {
    return fail(error);
  }
}

/**
 * Runs the future that `make` gives for attempt 1, 2, …, until one completes. The last error is rethrown.
 * Cancel-safe if those futures are.
 */
export function retry<F extends Pollable<unknown> | Coroutine<unknown>>(
  make: (attempt: number) => F,
  options: RetryOptions = {},
): Future<Output<F>> {
  checkNotAsync(checkFunction(make, "retry: make"));
  checkOptions(options, "retry(make, { attempts: 5 })", [
    "attempts",
    "delayMs",
    "factor",
    "maxDelayMs",
    "jitter",
    "random",
    "shouldRetry",
  ]);
  const { attempts = 3, delayMs = 0, factor = 1, maxDelayMs = Infinity, jitter = 0 } = options;
  const { random = Math.random, shouldRetry = () => true } = options;
  checkLimit(attempts, "retry: attempts", 1);
  checkNotNegative(delayMs, "retry: delayMs");
  checkNotNegative(factor, "retry: factor");
  if (maxDelayMs !== Infinity) checkNotNegative(maxDelayMs, "retry: maxDelayMs");
  if (checkNotNegative(jitter, "retry: jitter") > 1)
    throw new RangeError(`retry: jitter must be from 0 to 1, not ${jitter}.`);
  checkFunction(random, "retry: random");
  checkFunction(shouldRetry, "retry: shouldRetry");
  return future(function* (): Coroutine<unknown> {
    for (let attempt = 1, wait = delayMs; ; attempt++, wait *= factor) {
      // Outside the try, since to return what is no future is a mistake that another attempt would repeat.
      const tried = new Wrapped(ownReturned(makeOrFail(make, attempt), "retry"));
      try {
        return yield* tried;
      } catch (error) {
        if (attempt >= attempts || !checkVerdict(shouldRetry(error, attempt), "retry: shouldRetry")) throw error;
      }
      const ms = Math.min(wait, maxDelayMs) * (jitter === 0 ? 1 : 1 - jitter * random());
      yield* ms > 0 ? sleep(ms) : yieldNow();
    }
  }) as Future<Output<F>>;
}
