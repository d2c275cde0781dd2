// Keeps a loop over a source that is always ready from holding the thread.

import { dropContext, mustStop } from "../future/current.js";
import type { Context } from "../future/poll.js";

const ROUNDS_PER_POLL = 128;
/** A drop cannot yield, so this only ends a `finally` block that reads an endless stream. */
const ROUNDS_PER_DROP = 10_000;

/** All loops count here, so one is charged for the loops inside it, and the limits of a chain do not multiply. */
let rounds = 0;

/** The mark that a loop passes to `mayGoOn` before each round. */
export function beginLoop(): number {
  return rounds;
}

/** Whether a loop may make another round. If not, its waker has been woken, and it must return `Pending`. */
export function mayGoOn(ctx: Context, mark: number): boolean {
  const limit = ctx === dropContext ? ROUNDS_PER_DROP : ROUNDS_PER_POLL;
  if (rounds++ - mark < limit && !mustStop(ctx)) return true;
  ctx.waker.wake();
  return false;
}
