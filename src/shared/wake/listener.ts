// How a wake from another thread reaches this one. Whatever waits for another thread keeps a listener active.
// Every tick of every executor checks the active listeners, which takes no turn of the event loop, and an executor that
// has nothing to do sleeps on their event counts.

import { Link, List } from "../../util/list.js";
import type { EventCount } from "./event-count.js";

/** The active listeners of this thread, and who is told when the last one stops. */
export const listeners: { readonly active: List<EventCountListener>; onNone: (() => void) | undefined } = {
  active: /* @__PURE__ */ new List(),
  onNone: undefined,
};

/** Calls `onNotify` on this thread after an event count has been notified. */
export class EventCountListener extends Link {
  /** `eventCount.value` when this thread last checked the shared state. */
  seen = 0;
  /** A `waitAsync` on the event count is outstanding. */
  listening = false;
  /** Its owner has the event loop check it, and so it needs no `waitAsync`. */
  isFollowed = false;

  constructor(
    readonly eventCount: EventCount,
    private readonly onNotify: () => void,
  ) {
    super();
  }

  /**
   * Reports the notifications after `seen`. An active listener keeps its older mark, and so misses none of them either.
   */
  start(seen: number): void {
    if (this.list !== undefined) return;
    this.seen = seen;
    listeners.active.push(this);
  }

  stop(): void {
    if (!listeners.active.remove(this)) return;
    // A waitAsync cannot be cancelled, and would hold the buffer for good.
    if (this.listening) this.eventCount.interrupt();
    if (listeners.active.size === 0) listeners.onNone?.();
  }

  /**
   * Only where what it waits for runs on this very thread, inside `check`: how long that has nothing to do. A blocked
   * thread then sleeps no longer, and not on the event count.
   */
  quietMs?(): number;

  /** Calls `onNotify` if the event count has been notified since the last look, and says whether it had. */
  check(): boolean {
    const { value } = this.eventCount;
    if (value === this.seen) return false;
    this.seen = value;
    this.onNotify();
    return true;
  }
}

/** Runs the callback of every listener whose event count has been notified. */
export function checkListeners(): void {
  const { active } = listeners;
  if (active.size === 1) active.first?.check();
  // A callback may start and stop listeners, so walk a copy.
  else if (active.size > 1) for (const listener of active.toArray()) listener.check();
}
