// Protocol. A condition variable is an event count and nothing else. A waiter reads its count, gives the lock away,
// waits for the count to move, and takes the lock again.
//
// Why no wake-up is lost. The waiter reads the count while it still holds the lock. Whoever changes the condition takes
// the lock after that, and notifies later still.
//
// Why `notifyOne` wakes all. To choose one waiter takes a list of them in shared memory, and a notification that went
// to one that has been abandoned, or whose thread has died, would be lost to the others.

import type { Future } from "../../future/future.js";
import { Pending } from "../../future/poll.js";
import type { Guard } from "../../sync/lock.js";
import { show } from "../../util/checks.js";
import { LINE_BYTES } from "../memory.js";
import { type Layout, Region } from "../region.js";
import { LocalEventCount } from "../wake/local-waiters.js";
import { SharedWait } from "../wake/wait.js";
import { notHeld, SharedHold } from "./guard.js";

const LAYOUT: Layout = { kind: "SharedCondvar", bodyBytes: () => LINE_BYTES };

/** Lets the holder of a shared lock wait until another, on any thread, has changed what the lock protects. */
export class SharedCondvar {
  /** Send this to another thread, and open it there with `SharedCondvar.from`. */
  readonly buffer: SharedArrayBuffer;
  readonly #eventCount: LocalEventCount;

  /** Opens the condition variable whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): SharedCondvar {
    return new SharedCondvar(Region.open(LAYOUT, buffer));
  }

  /** A condition variable, for use with any shared lock. */
  constructor();
  /** @internal */
  constructor(region: Region);
  constructor(given?: Region) {
    const region = Region.givenOrNew(LAYOUT, given);
    this.buffer = region.buffer;
    this.#eventCount = new LocalEventCount(region);
  }

  /**
   * Gives the lock away at the first poll, waits for a notification, and takes the lock again with the same guard. Test
   * the condition in a loop around it.
   *
   * Cancel-safe: a dropped waiter keeps no notification from another. A drop cannot wait for the lock, so if that was
   * given away, the guard is no longer `held`, and releasing it does nothing.
   */
  wait(guard: Guard): Future<Guard> {
    const hold = checkHold(guard, "SharedCondvar.wait");
    return this.#notified(hold).andThen(() => hold.acquire());
  }

  /** Like `wait`, but blocks the thread. */
  waitSync(guard: Guard): Guard {
    const who = "SharedCondvar.waitSync";
    const hold = checkHold(guard, who);
    this.#notified(hold).block(who);
    return hold.acquire().block(who);
  }

  /** Wakes at least one waiter, if there is any. The others may wake too, and at present they do. */
  notifyOne(): void {
    this.#eventCount.notify();
  }

  /** Wakes every waiter. */
  notifyAll(): void {
    this.#eventCount.notify();
  }

  /** Ends `hold` at its first attempt, and succeeds after the next notification. */
  #notified(hold: SharedHold): SharedWait<void> {
    let before: number | undefined;
    return new SharedWait<void>(this.#eventCount, "a SharedCondvar", () => {
      if (before !== undefined) return this.#eventCount.value === before ? Pending : undefined;
      if (!hold.held) throw notHeld();
      before = this.#eventCount.value;
      hold.end();
      return Pending;
    });
  }
}

function checkHold(guard: Guard, who: string): SharedHold {
  if (!(guard instanceof SharedHold)) {
    throw new TypeError(
      `${who} takes the guard of a SharedMutex, SharedSemaphore or SpinLock, not ${show(guard)}. ` +
        "For the locks of one thread, use Condvar.",
    );
  }
  if (!guard.held) throw notHeld();
  return guard;
}
