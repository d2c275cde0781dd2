// What Rouse's workers load: the common jobs, and those that use Rouse.
import { type Coroutine, Pending } from "rouse";
import { fork, portable, transfer } from "rouse/pool";
import { bumpLast, crunch } from "./jobs.js";

export { afterLast, bumpWords, dropFirst, increment, makeWords, nextOrder, nextOrders, readClock } from "./jobs.js";

/** Transfers the buffer back. */
export function bumpAndReturn(buffer: ArrayBuffer): ArrayBuffer {
  return transfer(bumpLast(buffer), [buffer]);
}

/** Wakes itself `until` times, and then says how often it did. */
export const yielder = portable({ count: "i32", until: "i32" }, (state, ctx) => {
  if (state.count === state.until) return state.count;
  state.count++;
  ctx.waker.wake();
  return Pending;
});

/** Every call is a task of its own, down to the leaves. */
export function* fib(n: number): Coroutine<number> {
  if (n < 2) return n;
  const a = fork(fib, n - 1);
  const b = fork(fib, n - 2);
  return (yield* a) + (yield* b);
}

/** Crunches `start`, and splits the rest of the range, up to but excluding `end`, one to nine between two forks. */
export function* lopsided(start: number, end: number): Coroutine<number> {
  const next = start + 1;
  const cut = next + Math.floor((end - next) / 10);
  const small = next < cut ? fork(lopsided, next, cut) : undefined;
  const large = cut < end ? fork(lopsided, cut, end) : undefined;
  return crunch(start) + (small ? yield* small : 0) + (large ? yield* large : 0);
}
