// What the tests of scopes share.
import { type Coroutine, future, type IntoFuture, never, sleep } from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";

/** An executor on a manual clock, and pieces of work that write down when they end. */
export function stage() {
  const { executor, errors, pass } = manual();
  const log: string[] = [];

  /** Waits for `wait`, and logs `name` in its `finally` block. */
  function* work(name: string, wait: IntoFuture<unknown> = never()): Coroutine<string> {
    try {
      yield* future(wait);
      return name;
    } finally {
      log.push(name);
    }
  }

  /** A cleanup that takes `ms`, and then logs `name`. */
  const cleanup = (name: string, ms = 0) =>
    function* (): Coroutine<void> {
      yield* sleep(ms);
      log.push(name);
    };

  /** Lets time pass a millisecond at a time, so that one sleep can follow another. */
  const elapse = (ms: number): void => {
    pass(0);
    for (let i = 0; i < ms; i++) pass(1);
  };

  return { executor, errors, log, work, cleanup, elapse };
}

/** Fails with `error` after `ms`. */
export function* failAfter(ms: number, error: unknown): Coroutine<never> {
  yield* sleep(ms);
  throw error;
}
