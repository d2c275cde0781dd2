// How a wake from another thread reaches this one. Whatever waits for another thread keeps a `Watch` active.
// Every tick of every executor checks the active watches, which takes no turn of the event loop, and an executor that
// has nothing to do sleeps on their bells.

import { Link, List } from "../../util/list.js";
import type { Bell } from "./event-count.js";

/** The active watches of this thread, and who is told when the last one stops. */
export const watches: { readonly active: List<Watch>; onNone: (() => void) | undefined } = {
  active: /* @__PURE__ */ new List(),
  onNone: undefined,
};

/** Calls `onRing` on this thread after a bell has rung. */
export class Watch extends Link {
  /** The bell's count when this thread last looked at what the bell stands for. */
  seen = 0;
  /** A `waitAsync` on the bell is outstanding. */
  listening = false;

  constructor(
    readonly bell: Bell,
    private readonly onRing: () => void,
  ) {
    super();
  }

  /** Reports the rings after `seen`. An active watch keeps its older mark, and so misses none of them either. */
  start(seen: number): void {
    if (this.list !== undefined) return;
    this.seen = seen;
    watches.active.push(this);
  }

  stop(): void {
    if (!watches.active.remove(this)) return;
    // A waitAsync cannot be cancelled, and would hold the buffer for good.
    if (this.listening) this.bell.nudge();
    if (watches.active.size === 0) watches.onNone?.();
  }

  /** Calls `onRing` if the bell has rung since the last look, and says whether it had. */
  check(): boolean {
    const { rings } = this.bell;
    if (rings === this.seen) return false;
    this.seen = rings;
    this.onRing();
    return true;
  }
}

/** Runs the callback of every watch whose bell has rung. */
export function checkWatches(): void {
  const { active } = watches;
  if (active.size === 1) active.first?.check();
  // A callback may start and stop watches, so walk a copy.
  else if (active.size > 1) for (const watch of active.toArray()) watch.check();
}
