import type { Future } from "../../../src/future/future.js";
import { Pending, type Poll } from "../../../src/future/poll.js";
import { WaitFor } from "../../../src/future/wait-for.js";
import { Closable } from "../../../src/stream/closable.js";
import { Done } from "../../../src/stream/items.js";
import { InTurn } from "../../../src/sync/in-turn.js";
import { joinScope } from "../../../src/task/scoped-resources.js";
import type { ScopedResource } from "../../../src/task/trailer.js";
import { Deque } from "../../../src/util/deque.js";
import { WaitList } from "../../../src/util/wait-list.js";
import { type Address, formatAddress, type UnixAddress } from "./address.js";

/**
 * A bound port, as a stream of what arrives there: `Raw` as Node gives it, and `T` as a task gets it. It is no channel,
 * since closing must take back everything, also what a waiter has been woken for.
 */
export abstract class AcceptQueue<Raw, T, A extends Address | UnixAddress>
  extends Closable<T>
  implements ScopedResource
{
  readonly #arrived = new Deque<Raw>();
  readonly #turns = new WaitList();
  readonly #waiters = new WaitList();
  readonly #resources = joinScope(this);
  readonly #what: string;
  #closed = false;
  #failure: { error: unknown } | undefined;

  constructor(
    readonly address: A,
    item: string,
  ) {
    super();
    this.#what = `${item} at ${formatAddress(address)}`;
  }

  /** Makes an item, in the poll that returns it. */
  protected abstract handOut(raw: Raw): T;

  /** Gives back the port, and what has arrived and will not be read. */
  protected abstract release(unread: Raw[]): void;

  /** Queues `raw` unless that many are waiting, and says whether it did. */
  protected offer(raw: Raw, capacity = Infinity): boolean {
    if (this.#closed || this.#arrived.size >= capacity) return false;
    this.#arrived.push(raw);
    this.#waiters.grantAll();
    return true;
  }

  /** Makes the next wait throw. The port stays open, as such an error may pass. */
  protected fail(error: unknown): void {
    this.#failure ??= { error };
    this.#waiters.grantAll();
  }

  next(): Future<T | typeof Done> {
    return new InTurn(this.#turns, new WaitFor(this.#what, this.#waiters, () => this.#take()));
  }

  #take(): Poll<T | typeof Done> {
    if (this.#arrived.size > 0) return this.handOut(this.#arrived.shift());
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined) throw failure.error;
    return this.#closed ? Done : Pending;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#resources?.delete(this);
    this.release(Array.from({ length: this.#arrived.size }, () => this.#arrived.shift()));
    this.#waiters.grantAll();
  }

  scopeEnded(): void {
    this.close();
  }
}
