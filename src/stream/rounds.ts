// Keeps a loop over a source that is always ready from holding the thread.

import { mustStop, ReadyLimit } from "../future/await.js";
import { dropContext } from "../future/current.js";
import type { Context } from "../future/poll.js";

/** All loops count here, so one is charged for the loops inside it, and the limits of a chain do not multiply. */
let rounds = 0;

/** The mark that a loop passes to `mayGoOn` before each round. */
export function beginLoop(): number {
  return rounds;
}

/** Whether a loop may make another round. If not, its waker has been woken, and it must return `Pending`. */
export function mayGoOn(ctx: Context, mark: number): boolean {
  const limit = ctx === dropContext ? ReadyLimit.PerDrop : ReadyLimit.PerPoll;
  if (rounds++ - mark < limit && !mustStop(ctx)) return true;
  ctx.waker.wake();
  return false;
}
