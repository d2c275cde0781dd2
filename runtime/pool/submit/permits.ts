/// <reference lib="esnext.disposable" preserve="true" />

import { waitsOn } from "../../../src/future/describe.js";
import { Future } from "../../../src/future/future.js";
import { type Context, Pending, type Poll } from "../../../src/future/poll.js";
import { show } from "../../../src/util/checks.js";
import { dispose } from "../../../src/util/dispose.js";
import { type Waiter, WaitList } from "../../../src/util/wait-list.js";
import { run } from "../../executor/default-executor.js";
import { PoolFullError } from "../errors.js";

/** A place under a pool's `maxPending`. Pass it to `spawnWith`, or release it. */
export interface JobPermit extends Disposable {
  /** Gives the place back, unless a job has taken it. */
  release(): void;
}

/** The wait for a `JobPermit`, with `yield*` or `await`. It is cancel-safe. */
export interface Reservation extends Future<JobPermit> {
  then: Promise<JobPermit>["then"];
}

/** Counts the places under `maxPending`, and gives those that come free to the waiters, oldest first. */
export class Capacity {
  readonly waiters = new WaitList();
  /** The places of permits, and of waiters that have been granted one. */
  reserved = 0;
  closed = false;

  constructor(
    private readonly jobs: { readonly pending: number },
    private readonly maxPending: number,
  ) {}

  get hasRoom(): boolean {
    return this.jobs.pending + this.reserved < this.maxPending;
  }

  /** Throws unless a job may be spawned now. */
  check(who: string, permit: JobPermit | undefined): void {
    if (this.closed) throw closedError(who);
    if (permit !== undefined) {
      if (permit instanceof Permit && permit.capacity === this) return;
      throw new TypeError(`${who}: permit must be an unused one from this pool's reserve(), not ${show(permit)}.`);
    }
    if (this.hasRoom) return;
    throw new PoolFullError(
      `${who}: ${this.jobs.pending + this.reserved} jobs are unfinished, which is maxPending. ` +
        "Wait for room with pool.reserve(), or raise it.",
    );
  }

  reserve(): Reservation {
    return new Reserve(this);
  }

  /** After a job has settled, or a place has been given back. */
  grant(): void {
    while (this.waiters.size > 0 && this.hasRoom) {
      this.reserved++;
      this.waiters.grantFirst();
    }
  }

  giveBack(): void {
    this.reserved--;
    this.grant();
  }

  close(): void {
    this.closed = true;
    this.reserved += this.waiters.size;
    this.waiters.grantAll();
  }
}

const closedError = (who: string): Error => new Error(`${who}: this pool has been closed. Start a new one.`);

class Permit implements JobPermit {
  /** Missing once the permit has been used or released. */
  constructor(public capacity: Capacity | undefined) {}

  release(): void {
    const { capacity } = this;
    this.capacity = undefined;
    capacity?.giveBack();
  }

  [dispose](): void {
    this.release();
  }
}

class Reserve extends Future<JobPermit> implements Reservation {
  private waiter: Waiter | undefined = undefined;

  constructor(private readonly capacity: Capacity) {
    super();
  }

  poll(ctx: Context): Poll<JobPermit> {
    const { capacity } = this;
    if (capacity.closed) throw closedError("pool.reserve");
    if (this.waiter === undefined && capacity.hasRoom) capacity.reserved++;
    else if (!this.waiter?.granted) {
      this.waiter ??= capacity.waiters.add(ctx.waker, undefined);
      this.waiter.waker = ctx.waker;
      return Pending;
    }
    this.waiter = undefined;
    return new Permit(capacity);
  }

  override drop(): void {
    const { waiter, capacity } = this;
    this.waiter = undefined;
    if (waiter?.granted) capacity.giveBack();
    else if (waiter !== undefined) capacity.waiters.remove(waiter);
  }

  // biome-ignore lint/suspicious/noThenProperty: a reservation can be awaited, as a job's handle can.
  override then<A = JobPermit, B = never>(
    onValue?: ((value: JobPermit) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return run(new Reserve(this.capacity) as Future<JobPermit>).then(onValue, onError);
  }

  [waitsOn](): string {
    return "room in a pool";
  }
}
