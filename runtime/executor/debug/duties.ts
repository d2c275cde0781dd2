// What a task must see to before it ends: a future that it made must be polled, and a guard that it got must be
// released. Either can rightly be left to another task, and no report may come of that. So a duty is shared by the tasks
// that are spawned while it is open, and is neglected only when the last of them ends. One whose object is returned or
// sent is no longer followed.

import type { Task } from "../task.js";
import type { Dossier } from "./dossier.js";

/** How far into a result or a message a duty's object is looked for: in levels, and in the entries of each. */
const DEPTH = 3;
const BREADTH = 16;

const byObject = /* @__PURE__ */ new WeakMap<object, Duty>();
const byKeeper = /* @__PURE__ */ new WeakMap<Dossier, Set<Duty>>();

/** Something left to do about one object. */
export abstract class Duty {
  /** The live tasks that may yet do it. */
  readonly keepers = new Set<Dossier>();

  constructor(
    object: object,
    /** The task that took it on. */
    protected readonly debtor: Dossier,
  ) {
    byObject.get(object)?.close();
    byObject.set(object, this);
    this.shareWith(debtor);
  }

  /** The duty about `object`, if there has been one. */
  static about(object: object): Duty | undefined {
    return byObject.get(object);
  }

  /** Whether it has been done, by a way that does not call `close`. */
  abstract get done(): boolean;

  /** Nobody is left to do it. */
  abstract neglect(): void;

  /** A task that kept it has failed or been cancelled. */
  interrupt(): void {}

  shareWith(keeper: Dossier): void {
    this.keepers.add(keeper);
    byKeeper.set(keeper, (byKeeper.get(keeper) ?? new Set<Duty>()).add(this));
  }

  close(): void {
    for (const keeper of this.keepers) byKeeper.get(keeper)?.delete(this);
    this.keepers.clear();
  }
}

/** The duties of `keeper` that are still to be done. */
export function dutiesOf(keeper: Dossier): Duty[] {
  const duties = byKeeper.get(keeper) ?? [];
  for (const duty of duties) if (duty.done) duty.close();
  return [...duties];
}

/** Stops following whatever `value` carries to where it cannot be seen. */
export function handOn(value: unknown, depth = DEPTH): void {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return;
  Duty.about(value)?.close();
  if (depth === 0) return;
  if (Array.isArray(value)) for (const item of value.slice(0, BREADTH)) handOn(item, depth - 1);
  else {
    // By descriptor, as a user's getter must not run.
    for (const key of Object.keys(value).slice(0, BREADTH)) {
      handOn(Object.getOwnPropertyDescriptor(value, key)?.value, depth - 1);
    }
  }
}

/** `keeper` is ending. What a scope's body leaves undone passes to `heir`, as the cleanups are still to come. */
export function settleDuties(keeper: Dossier, completed: boolean, heir: Dossier | undefined): void {
  const { outcome }: Task<unknown> = keeper.task;
  if (completed && dutiesOf(keeper).length > 0) handOn(outcome);
  for (const duty of dutiesOf(keeper)) {
    if (heir !== undefined) duty.shareWith(heir);
    duty.keepers.delete(keeper);
    if (!completed) duty.interrupt();
    if (duty.keepers.size === 0 && !duty.done) duty.neglect();
  }
  byKeeper.delete(keeper);
}
