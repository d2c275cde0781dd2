/// <reference lib="esnext.disposable" preserve="true" />

import type { Future } from "../../../src/future/future.js";
import { type Context, Pending, type Poll } from "../../../src/future/poll.js";
import { Acquire, Permits } from "../../../src/sync/permits.js";
import { show } from "../../../src/util/checks.js";
import { dispose } from "../../../src/util/dispose.js";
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

/** A permit for each free place under `maxPending`. A job takes one at once, even if that leaves one owed. */
export class Capacity extends Permits {
  closed = false;

  constructor(private readonly maxPending: number) {
    super(maxPending);
  }

  /** Throws unless a job may be spawned now. */
  check(who: string, permit: JobPermit | undefined): void {
    if (this.closed) throw closedError(who);
    if (permit !== undefined) {
      if (permit instanceof Permit && permit.capacity === this) return;
      throw new TypeError(`${who}: permit must be an unused one from this pool's reserve(), not ${show(permit)}.`);
    }
    if (this.available > 0) return;
    throw new PoolFullError(
      `${who}: ${this.maxPending - this.available} jobs are unfinished, which is maxPending. ` +
        "Wait for room with pool.reserve(), or raise it.",
    );
  }

  reserve(): Reservation {
    return new Reserve(this, 1);
  }

  poll(wait: Acquire<unknown>, ctx: Context): Poll<JobPermit> {
    if (this.closed) throw closedError("pool.reserve");
    return wait.take(ctx) ? new Permit(this) : Pending;
  }

  close(): void {
    this.closed = true;
    this.dismiss();
  }

  describe(): string {
    return "room in a pool";
  }
}

const closedError = (who: string): Error => new Error(`${who}: this pool has been closed. Start a new one.`);

class Permit implements JobPermit {
  /** Missing once the permit has been used or released. */
  constructor(public capacity: Capacity | undefined) {}

  release(): void {
    const { capacity } = this;
    this.capacity = undefined;
    capacity?.give(1);
  }

  [dispose](): void {
    this.release();
  }
}

class Reserve extends Acquire<JobPermit> implements Reservation {
  // biome-ignore lint/suspicious/noThenProperty: a reservation can be awaited, as a job's handle can.
  override then<A = JobPermit, B = never>(
    onValue?: ((value: JobPermit) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return run(new Acquire<JobPermit>(this.permits, 1)).then(onValue, onError);
  }
}
