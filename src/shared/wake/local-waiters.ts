// Where the tasks of one thread wait for a bell of a shared object.
//
// A gate exists exactly while it has waiters, and its watch is active for just as long. So a wait keeps the process
// alive only while it lasts, and nothing is remembered of an object that nobody waits for. The first ring wakes all the
// waiters and ends the gate. Those that have to wait on make a new one.
//
// Why no wake-up is lost. Each waiter read the bell's count before the attempt that failed, and whoever then makes that
// attempt worth repeating rings afterwards. The gate watches from the count that its first waiter read, which is no
// later than any other's, and it never moves that mark without waking them all.

import type { Waker } from "../../future/poll.js";
import { type Waiter, WaitList } from "../../util/wait-list.js";
import type { Region } from "../region.js";
import { Bell } from "./event-count.js";
import { Watch } from "./listener.js";

/** By the key of their bell, so that all views of an object share a gate. */
const gates = /* @__PURE__ */ new Map<string, Gate>();

/** The waiters that this thread has for one bell. */
export class Gate {
  readonly watch: Watch;
  private readonly waiters = new WaitList<Gate>();

  private constructor(
    private readonly bell: GatedBell,
    seen: number,
  ) {
    this.watch = new Watch(bell, () => this.wakeAll());
    this.watch.start(seen);
    gates.set(bell.key, this);
  }

  /** Has `waker` woken once `bell` has moved on from `seen`. The waiter's `value` is its gate. */
  static join(bell: GatedBell, seen: number, waker: Waker): Waiter<Gate> {
    const gate = gates.get(bell.key) ?? new Gate(bell, seen);
    return gate.waiters.add(waker, gate);
  }

  /** Does nothing for a waiter that has been woken or has left. */
  leave(waiter: Waiter<Gate>): void {
    if (this.waiters.remove(waiter) && this.waiters.size === 0) this.end();
  }

  private wakeAll(): void {
    this.end();
    this.waiters.grantAll();
  }

  private end(): void {
    if (gates.get(this.bell.key) === this) gates.delete(this.bell.key);
    this.watch.stop();
  }
}

/** The bell at the start of one line of a shared object. The rest of the line, from word `Bell.WORDS`, is free. */
export class GatedBell extends Bell {
  readonly key: string;

  constructor(region: Region, line: number = 0) {
    super(region.line(line), 0);
    this.key = `${region.id},${line}`;
  }

  /** Wakes this thread's own waiters at once. Left to the next tick, they would seem to have stalled. */
  override ring(): void {
    super.ring();
    if (gates.size > 0) gates.get(this.key)?.watch.check();
  }
}
