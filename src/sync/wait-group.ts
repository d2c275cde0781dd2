import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { Pending } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import { checkCount } from "../util/checks.js";
import { WaitList } from "../util/wait-list.js";

/** Counts unfinished work, and lets tasks wait until there is none. It can be used again. */
export class WaitGroup {
  readonly #waiters = new WaitList();
  #count: number;
  /** How often the count has fallen to zero. */
  #round = 0;

  constructor(count = 0) {
    this.#count = checkCount(count, "WaitGroup: count", 0);
  }

  /** How much work is unfinished. */
  get count(): number {
    return this.#count;
  }

  /** Counts more work. */
  add(count = 1): void {
    this.#count += checkCount(count, "WaitGroup.add: count", 0);
  }

  /** Counts one piece of work as finished. */
  done(): void {
    if (this.#count === 0) {
      throw new RangeError("WaitGroup.done: the count is zero already. Call add() first, and done() once for each.");
    }
    if (--this.#count > 0) return;
    this.#round++;
    this.#waiters.grantAll();
  }

  /** Waits until the count is zero, if only for a moment. Cancel-safe. */
  wait(): Future<void> {
    let round: number | undefined;
    return track(
      "WaitGroup.wait",
      new WaitFor<void>("a WaitGroup", this.#waiters, () => {
        round ??= this.#round;
        return this.#count === 0 || round !== this.#round ? undefined : Pending;
      }),
    );
  }
}
