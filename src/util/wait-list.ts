import type { Waker } from "../future/poll.js";
import { Link, List } from "./list.js";

/** One future's place in a `WaitList`. */
export class Waiter<V = undefined> extends Link {
  /** It has left the list because its turn came, and has been woken. */
  granted = false;

  constructor(
    public waker: Waker,
    /** What it asks for or brings: a count of permits, a message. */
    public value: V,
  ) {
    super();
  }
}

/** The first come, first served queue in which every join, lock and channel keeps its waiters. */
export class WaitList<V = undefined> extends List<Waiter<V>> {
  add(waker: Waker, value: V): Waiter<V> {
    const waiter = new Waiter(waker, value);
    this.push(waiter);
    return waiter;
  }

  /** Gives the longest waiter its turn, and says whether there was one. */
  grantFirst(): boolean {
    const waiter = this.shift();
    if (waiter === undefined) return false;
    waiter.granted = true;
    waiter.waker.wake();
    return true;
  }

  grantAll(): void {
    for (let left = this.size; left > 0; left--) this.grantFirst();
  }
}
