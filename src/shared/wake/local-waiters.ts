// Where the tasks of one thread wait for an event count of a shared object.
//
// A `LocalWaiters` exists exactly while it has waiters, and its listener is active for just as long. So a wait keeps
// the process alive only while it lasts, and nothing is remembered of an object that nobody waits for. The first
// notification wakes all the waiters and ends it. Those that have to wait on make a new one.
//
// Why no wake-up is lost. Each waiter read the event count before the attempt that failed, and whoever then makes that
// attempt worth repeating notifies afterwards. The listener starts from the value that the first waiter read, which is
// no later than any other's, and it never moves that mark without waking them all.

import type { Waker } from "../../future/poll.js";
import { type Waiter, WaitList } from "../../util/wait-list.js";
import type { Region } from "../region.js";
import { EventCount } from "./event-count.js";
import { EventCountListener } from "./listener.js";

/** By the key of their event count, so that all views of an object share one. */
const waitersByKey = /* @__PURE__ */ new Map<string, LocalWaiters>();

/** The waiters that this thread has for one event count. */
export class LocalWaiters {
  readonly listener: EventCountListener;
  private readonly waiters = new WaitList<LocalWaiters>();

  private constructor(
    private readonly eventCount: LocalEventCount,
    seen: number,
  ) {
    this.listener = new EventCountListener(eventCount, () => this.wakeAll());
    this.listener.start(seen);
    waitersByKey.set(eventCount.key, this);
  }

  /** Has `waker` woken once `eventCount` has moved on from `seen`. The waiter's `value` is what it has joined. */
  static join(eventCount: LocalEventCount, seen: number, waker: Waker): Waiter<LocalWaiters> {
    const local = waitersByKey.get(eventCount.key) ?? new LocalWaiters(eventCount, seen);
    return local.waiters.add(waker, local);
  }

  /** Does nothing for a waiter that has been woken or has left. */
  leave(waiter: Waiter<LocalWaiters>): void {
    if (this.waiters.remove(waiter) && this.waiters.size === 0) this.end();
  }

  private wakeAll(): void {
    this.end();
    this.waiters.grantAll();
  }

  private end(): void {
    if (waitersByKey.get(this.eventCount.key) === this) waitersByKey.delete(this.eventCount.key);
    this.listener.stop();
  }
}

/**
 * The event count at the start of one line of a shared object. The rest of the line, from word `EventCount.WORDS`, is
 * free.
 */
export class LocalEventCount extends EventCount {
  readonly key: string;

  constructor(region: Region, line: number = 0) {
    super(region.line(line), 0);
    this.key = `${region.id},${line}`;
  }

  /** Wakes this thread's own waiters at once. Left to the next tick, they would seem to have stalled. */
  override notify(): void {
    super.notify();
    if (waitersByKey.size > 0) waitersByKey.get(this.key)?.listener.check();
  }
}
