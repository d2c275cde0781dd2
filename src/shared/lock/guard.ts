import { debugHooks } from "../../future/debug-hooks.js";
import { Pending, type Poll } from "../../future/poll.js";
import type { Guard } from "../../sync/lock.js";
import { dispose } from "../../util/dispose.js";
import type { LocalEventCount } from "../wake/local-waiters.js";
import { SharedWait } from "../wake/wait.js";

/** The guard of every shared lock. A `SharedCondvar` ends a hold and begins it again. */
export abstract class SharedHold implements Guard {
  abstract readonly held: boolean;
  /** Its owner is done with it, so it must never be held again. */
  private released = false;

  constructor(
    /** Notified whenever a hold on the lock ends. */
    private readonly eventCount: LocalEventCount,
    /** What it is a hold on, in words. */
    private readonly what: string,
  ) {}

  /** Takes what it stands for, if that is free. */
  protected abstract tryBegin(): boolean;

  /** Gives back what it holds, if anything. */
  abstract end(): void;

  tryAcquire(): Guard | undefined {
    return this.tryBegin() ? this.begun() : undefined;
  }

  /** Each attempt makes up to `tries` tries. */
  acquire(tries: number = 1): SharedWait<Guard> {
    return new SharedWait(this.eventCount, this.what, (): Poll<Guard> => {
      // Nobody would release a lock that was taken for a guard whose owner has left.
      if (this.released) throw notHeld();
      for (let left = tries; left > 0; left--) if (this.tryBegin()) return this.begun();
      return Pending;
    });
  }

  private begun(): this {
    debugHooks()?.locked(this, this.what);
    return this;
  }

  release(): void {
    this.released = true;
    this.end();
  }

  [dispose](): void {
    this.release();
  }
}

/** The error for a wait on a condition with a guard that has no lock to give away, or none to take back. */
export function notHeld(): Error {
  return new Error(
    "SharedCondvar: the guard does not hold its lock, as it was released or another wait gave the lock away. " +
      "Lock again, and wait with the new guard.",
  );
}
