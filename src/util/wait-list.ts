import { noopWaker, type Waker } from "../future/poll.js";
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

/** A wait list through which the same few tasks pass again and again, as that of a lock or a channel. */
export class RecyclingWaitList<V = undefined> extends WaitList<V> {
  /** A used waiter. Reusing it saves an allocation, and the write barriers of linking a young object into an old list. */
  private spare: Waiter<V> | undefined = undefined;

  override add(waker: Waker, value: V): Waiter<V> {
    const waiter = this.spare;
    if (waiter === undefined) return super.add(waker, value);
    this.spare = undefined;
    waiter.waker = waker;
    waiter.value = value;
    this.push(waiter);
    return waiter;
  }

  /** Takes back a waiter that has had its turn, and that its future has let go of. */
  recycle(waiter: Waiter<V>): void {
    waiter.granted = false;
    waiter.waker = noopWaker;
    this.spare = waiter;
  }
}
