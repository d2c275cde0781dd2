// Where the `debug` option looks in. Futures are made and handed over outside tasks too, so the hook is the thread's
// and not an executor's. Until a debugging executor sets it, optimised code has nothing in these places.

import type { Context, Pollable } from "./poll.js";

/** What `debug` wants to hear. */
export interface DebugHooks {
  /** The built-in `maker` has made a future, which does nothing unless somebody polls it. */
  track(future: Pollable<unknown>, maker: string): void;
  /** The compiled coroutine `name` has been called, which does nothing unless somebody waits for it. */
  called(frame: object, name: string): void;
  /** A sentence on where a future was made or a task spawned, or else on the running task. */
  placeOf(subject: object | undefined): string | undefined;
  /** A sleep until `time` has begun at `now`. */
  sleeping(time: number, now: number): void;
  /** A future has an owner or a borrower, who will poll what this returns. */
  handedOver<T>(future: Pollable<T>): Pollable<T>;
  /** A message is on its way to another task, with any future or guard that is in it. */
  sent(message: unknown): void;
  /** A coroutine is being cancelled. */
  dropped(coroutine: object): void;
  /** A stream has a reader, who will poll what this returns. */
  opened<S extends { pollNext(ctx: Context): unknown }>(source: S): S;
  /** The current task has got the lock named `lock`. */
  locked(guard: { readonly held: boolean }, lock: string): void;
}

/** V8 treats a field as a constant until it changes, but loads a variable each time. */
const installed: { hooks: DebugHooks | undefined } = { hooks: undefined };

/** Has `hooks` look in from now on. */
export function installHooks(hooks: DebugHooks | undefined): void {
  installed.hooks = hooks;
}

/** Who is looking, if anybody. */
export function debugHooks(): DebugHooks | undefined {
  return installed.hooks;
}

/** Passes on the future that a public function returns, so that `debug` notices if it is never polled. */
export function track<F extends Pollable<unknown>>(maker: string, future: F): F {
  installed.hooks?.track(future, maker);
  return future;
}

/** What a new owner of `future` polls. */
export function inspected<T>(future: Pollable<T>): Pollable<T> {
  return installed.hooks === undefined ? future : installed.hooks.handedOver(future);
}
