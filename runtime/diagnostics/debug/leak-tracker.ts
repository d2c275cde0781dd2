// What a task must see to before it ends: a future that it made must be polled, and a guard that it got must be
// released. Either can rightly be left to another task, and no report may come of that. So a duty may also be done by
// the tasks that were spawned after it arose, and by theirs, and is neglected only when the last of those has ended. One
// that may have been returned or sent is no longer checked.

import { Link, List } from "../../../src/util/list.js";

/** How much of a result or a message is searched for a duty's object. */
const MOST_SEARCHED = 64;

/** Orders duties and spawns. */
let moments = 0;
const byObject = /* @__PURE__ */ new WeakMap<object, Duty>();

/** Something left to do about one object. */
export abstract class Duty extends Link {
  readonly since = ++moments;

  constructor(
    object: object,
    private readonly ledger: Ledger,
  ) {
    super();
    byObject.get(object)?.close();
    byObject.set(object, this);
    ledger.duties.push(this);
  }

  /** The open duty about `object`, if there is one. */
  static about(object: object): Duty | undefined {
    const duty = byObject.get(object);
    return duty?.list === undefined ? undefined : duty;
  }

  /** Whether it is about a guard. If not, it lapses when its task fails or is cancelled. */
  abstract readonly isGuard: boolean;

  /** Whether it has been done, by a way that does not call `close`. */
  abstract get done(): boolean;

  /** Reports it, as nobody is left to do it. */
  abstract neglect(): void;

  /** It has outlasted the poll in which it arose. */
  linger(): void {}

  close(): void {
    this.list?.remove(this);
  }

  /** The live tasks that may yet do it. */
  keepers(): object[] {
    const { ledger, since } = this;
    const heirs: Ledger[] = [];
    for (let heir = ledger.heirs.last; heir !== undefined && heir.since > since; heir = heir.previous) heirs.push(heir);
    for (const heir of heirs) for (const next of heir.heirs.toArray()) heirs.push(next);
    return [ledger, ...heirs].flatMap(({ task }) => task ?? []);
  }
}

/** The duties of one task. It is itself listed among the heirs of its spawner. */
export class Ledger extends Link {
  readonly since = ++moments;
  /** Oldest first, as are the heirs. */
  readonly duties = new List<Duty>();
  /** The tasks that it has spawned with duties open, until they and their own heirs have ended. */
  readonly heirs = new List<Ledger>();
  private spawner: Ledger | undefined = undefined;
  private lastSweep = 0;
  private sweepAt = 0;

  constructor(
    /** Until it ends. */
    public task: object | undefined,
    spawner: Ledger | undefined,
  ) {
    super();
    if (spawner === undefined || (spawner.duties.size === 0 && spawner.spawner === undefined)) return;
    this.spawner = spawner;
    spawner.heirs.push(this);
  }

  /** After each poll. The duties of earlier polls are looked over only as often as their number doubles. */
  sweep(): void {
    const { duties, lastSweep } = this;
    const oldest = duties.size > this.sweepAt || duties.size < 8 ? 0 : lastSweep;
    for (let duty = duties.last; duty !== undefined && duty.since > oldest; ) {
      const { previous } = duty;
      if (duty.done) duty.close();
      else if (duty.since > lastSweep) duty.linger();
      duty = previous;
    }
    if (oldest === 0) this.sweepAt = 2 * duties.size;
    this.lastSweep = moments;
  }

  /** Closes the duties that `value` takes along. If it may hide some, it takes all the guards, or for a result all. */
  handOn(value: unknown, isResult: boolean): void {
    if (this.duties.size === 0 || closeWithin(value)) return;
    for (const duty of this.duties.toArray()) if (isResult || duty.isGuard) duty.close();
  }

  /** The task has ended, and `successor` is in its place while there are duties. Says whether there are. */
  passTo(successor: object, completed: boolean): boolean {
    if (!completed) this.lapse();
    this.sweep();
    this.task = successor;
    if (this.duties.size === 0) this.end(true);
    return this.duties.size > 0;
  }

  private lapse(): void {
    for (const duty of this.duties.toArray()) if (!duty.isGuard) duty.close();
  }

  /** The task has ended. */
  end(completed: boolean): void {
    if (!completed) this.lapse();
    this.task = undefined;
    this.settle();
  }

  /** Reports what nobody can do any more, here and for each spawner that this was the last hope of. */
  private settle(): void {
    for (let ledger: Ledger | undefined = this; ledger !== undefined && ledger.task === undefined; ) {
      const { duties, heirs, spawner }: Ledger = ledger;
      for (let duty = duties.last; duty !== undefined && duty.since > (heirs.last?.since ?? 0); duty = duties.last) {
        if (!duty.done) duty.neglect();
        duty.close();
      }
      if (heirs.size > 0) return;
      spawner?.heirs.remove(ledger);
      ledger.spawner = undefined;
      ledger = spawner;
    }
  }
}

/** Closes the duties about `value` and its parts. Says whether it could see them all. */
function closeWithin(value: unknown): boolean {
  const parts = [value];
  let seenAll = true;
  for (const part of parts) {
    if (typeof part === "function") seenAll = false;
    if (typeof part !== "object" || part === null || ArrayBuffer.isView(part)) continue;
    const duty = Duty.about(part);
    duty?.close();
    if (duty !== undefined) continue;
    const isPlain = Array.isArray(part) || Object.getPrototypeOf(part) === Object.prototype;
    const keys = Array.isArray(part) && part.length > MOST_SEARCHED ? undefined : Object.keys(part);
    const fits = keys !== undefined && parts.length + keys.length <= MOST_SEARCHED;
    seenAll &&= isPlain && fits;
    // By descriptor, as a user's getter must not run.
    if (fits) for (const key of keys) parts.push(Object.getOwnPropertyDescriptor(part, key)?.value);
  }
  return seenAll;
}
