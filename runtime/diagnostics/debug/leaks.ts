// The two duties, and what is said when they are neglected.

import { current } from "../../../src/future/current.js";
import type { Context, Pollable } from "../../../src/future/poll.js";
import { Place } from "./call-site.js";
import { Duty } from "./leak-tracker.js";
import type { Dossier } from "./task-debug-info.js";

/** A task that never ends shows its neglect only by letting the future be collected. */
let collected: FinalizationRegistry<WeakRef<Unpolled>> | undefined;
/** For each coroutine that has made a future. A duty holds this, since the coroutine would keep its future alive. */
const fates = /* @__PURE__ */ new WeakMap<object, { dropped: boolean }>();

/** A coroutine that is dropped cannot poll the futures that it has made. */
export function excuse(coroutine: object): void {
  const fate = fates.get(coroutine);
  if (fate !== undefined) fate.dropped = true;
}

/** The duty to poll a future. */
export class Unpolled extends Duty {
  readonly isGuard = false;
  private readonly madeAt: Place;
  private readonly fate = { dropped: false };

  constructor(
    /** Until the end of the poll that made it. */
    private future: Pollable<unknown> | undefined,
    private readonly debtor: Dossier,
    private readonly maker: string,
  ) {
    super(future as object, debtor.ledger);
    this.madeAt = new Place(debtor.spawnedAt);
    const { coroutine } = current.activation;
    if (coroutine !== undefined) {
      this.fate = fates.get(coroutine) ?? this.fate;
      fates.set(coroutine, this.fate);
    }
    closeOnUse(future as Pollable<unknown>, this);
  }

  get done(): boolean {
    return this.fate.dropped || this.list === undefined;
  }

  override linger(): void {
    collected ??= new FinalizationRegistry((duty) => duty.deref()?.neglect());
    // Weakly, or the registry would keep an abandoned executor alive.
    collected.register(this.future as object, new WeakRef(this));
    this.future = undefined;
  }

  neglect(): void {
    const { debtor, maker, madeAt, done } = this;
    this.close();
    if (done) return;
    debtor.report(
      "never-polled",
      `In ${debtor.task.label}, the future of ${maker}() was never polled, so it did nothing. Write yield* before ` +
        `it, or spawn it, or call its drop() if it is not needed.\nIt was made at ${madeAt}`,
      String(madeAt),
    );
  }
}

/** A hand-written future may poll or drop another without taking it over. */
function closeOnUse(future: Pollable<unknown>, duty: Duty): void {
  for (const method of ["poll", "drop"] as const) {
    const original = future[method] as (ctx: Context) => unknown;
    const value = (ctx: Context): unknown => {
      duty.close();
      return original.call(future, ctx);
    };
    Object.defineProperty(future, method, { value, configurable: true, writable: true });
  }
}

/** The duty to release a guard. */
export class Unreleased extends Duty {
  readonly isGuard = true;
  private readonly takenAt: Place;

  constructor(
    private readonly guard: { readonly held: boolean },
    private readonly debtor: Dossier,
    private readonly lock: string,
  ) {
    super(guard, debtor.ledger);
    this.takenAt = new Place(debtor.spawnedAt);
  }

  get done(): boolean {
    return !this.guard.held;
  }

  neglect(): void {
    const { debtor, lock } = this;
    debtor.report(
      "leaked-guard",
      `A guard of ${lock} was still held when ${debtor.task.label} ended, so others will wait for ever. ` +
        `Declare it with using, or release it in a finally block.\nIt was taken at ${this.takenAt}`,
      lock,
    );
  }
}
