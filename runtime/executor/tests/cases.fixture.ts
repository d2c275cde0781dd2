// What the cases of the behaviour suite share.

import assert from "node:assert/strict";
import { CancelledError, type Coroutine, type Future, type JoinHandle, pollFn, yieldNow } from "rouse";
import { failure } from "./probe.fixture.js";

/** Coroutines, each by the sentence that it proves. */
export type Cases = Record<string, () => Coroutine<void>>;

/** An error to fail with. */
export const boom = new Error("boom");

/** The task's time. */
export const now = (): Future<number> => pollFn((ctx) => ctx.now());

/** Lets the other tasks do all that they are ready to. */
export function* turns(): Coroutine<void> {
  for (let i = 0; i < 3; i++) yield* yieldNow();
}

/** Lets a task begin, aborts it, and waits until it has gone. */
export function* cancel(handle: JoinHandle<unknown>): Coroutine<void> {
  yield* turns();
  handle.abort();
  assert.ok((yield* failure(handle)) instanceof CancelledError);
}
