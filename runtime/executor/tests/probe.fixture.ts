// What the tests of futures, time and the executor share. A pool's workers load it too.

import assert from "node:assert/strict";
import { type Context, type Coroutine, Executor, Future, ManualClock, Pending, type Poll, type Waker } from "rouse";

/** A future that the test finishes by hand, and that counts what is done to it. */
export class Probe<T = string> extends Future<T> {
  polls = 0;
  drops = 0;
  waker: Waker | undefined;
  private finished = false;
  private outcome: (() => T) | undefined;

  constructor(private readonly onDrop?: () => void) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    this.polls++;
    assert.ok(!this.finished && this.drops === 0, "polled after its end");
    this.waker = ctx.waker;
    if (this.outcome === undefined) return Pending;
    this.finished = true;
    return this.outcome();
  }

  override drop(): void {
    this.drops++;
    this.onDrop?.();
  }

  resolve(value: T): this {
    return this.end(() => value);
  }

  reject(error: unknown): this {
    return this.end(raise(error));
  }

  private end(outcome: () => T): this {
    this.outcome = outcome;
    this.waker?.wake();
    return this;
  }
}

/** A waker that counts. */
export class Wakes implements Waker {
  count = 0;

  wake(): void {
    this.count++;
  }
}

/** A function that throws `error`. */
export const raise = (error: unknown) => (): never => {
  throw error;
};

/** The error that waiting for `awaitable` throws. */
export function* failure(awaitable: Future<unknown>): Coroutine<any> {
  try {
    yield* awaitable;
  } catch (error) {
    return error;
  }
  assert.fail("expected a failure");
}

/** Asserts that each action throws an error whose message has the text beside it. */
export function assertRefused(cases: [action: () => unknown, text: string][]): void {
  for (const [action, text] of cases) {
    assert.throws(action, (error: Error) => error.message.includes(text), `expected an error with: ${text}`);
  }
}

/** An executor on a manual clock, the errors that reach its `onError`, and a way to let time pass. */
export function manual({ autoAdvance = false, start = 0 } = {}) {
  const clock = new ManualClock({ autoAdvance });
  clock.advance(start);
  const errors: any[] = [];
  const executor = new Executor({ clock, onError: (error) => errors.push(error) });
  const pass = (ms: number): number => {
    clock.advance(ms);
    return executor.runUntilStalled();
  };
  return { clock, errors, executor, pass };
}

/** What `action` writes with `console.error`, one array of arguments a call. */
export function consoleErrors(action: () => void): unknown[][] {
  const { error } = console;
  const calls: unknown[][] = [];
  console.error = (...args) => calls.push(args);
  try {
    action();
  } finally {
    console.error = error;
  }
  return calls;
}
