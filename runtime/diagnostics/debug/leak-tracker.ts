// What a task must see to before it ends: a future that it made must be polled, and a guard that it got must be
// released. Either can rightly be left to another task, and no report may come of that. So an obligation may also be
// done by the tasks that were spawned after it arose, and by theirs, and is leaked only when the last of those has
// ended. One that may have been returned or sent is no longer checked.

import { Link, List } from "../../../src/util/list.js";

/** How much of a result or a message is searched for an obligation's object. */
const MOST_SEARCHED = 64;

/** Orders obligations and spawns. */
let moments = 0;
const byObject = /* @__PURE__ */ new WeakMap<object, Obligation>();

/** Something left to do about one object. */
export abstract class Obligation extends Link {
  readonly since = ++moments;

  constructor(
    object: object,
    private readonly tracker: LeakTracker,
  ) {
    super();
    byObject.get(object)?.close();
    byObject.set(object, this);
    tracker.obligations.push(this);
  }

  /** The open obligation about `object`, if there is one. */
  static about(object: object): Obligation | undefined {
    const obligation = byObject.get(object);
    return obligation?.list === undefined ? undefined : obligation;
  }

  /** Whether it is about a guard. If not, it lapses when its task fails or is cancelled. */
  abstract readonly isGuard: boolean;

  /** Whether it has been done, by a way that does not call `close`. */
  abstract get done(): boolean;

  /** Reports it, as nobody is left to do it. */
  abstract reportLeak(): void;

  /** It has outlasted the poll in which it arose. */
  outlivePoll(): void {}

  close(): void {
    this.list?.remove(this);
  }

  /** The live tasks that may yet do it. */
  possibleHolders(): object[] {
    const { tracker, since } = this;
    const inheritors: LeakTracker[] = [];
    for (let child = tracker.inheritors.last; child !== undefined && child.since > since; child = child.previous)
      inheritors.push(child);
    for (const child of inheritors) for (const next of child.inheritors.toArray()) inheritors.push(next);
    return [tracker, ...inheritors].flatMap(({ task }) => task ?? []);
  }
}

/** The obligations of one task. It is itself listed among the inheritors of its spawner. */
export class LeakTracker extends Link {
  readonly since = ++moments;
  /** Oldest first, as are the inheritors. */
  readonly obligations = new List<Obligation>();
  /** The tasks that it has spawned with obligations open, until they and their own inheritors have ended. */
  readonly inheritors = new List<LeakTracker>();
  private spawner: LeakTracker | undefined = undefined;
  private lastSweep = 0;
  private sweepAt = 0;

  constructor(
    /** Until it ends. */
    public task: object | undefined,
    spawner: LeakTracker | undefined,
  ) {
    super();
    if (spawner === undefined || (spawner.obligations.size === 0 && spawner.spawner === undefined)) return;
    this.spawner = spawner;
    spawner.inheritors.push(this);
  }

  /** After each poll. The obligations of earlier polls are looked over only as often as their number doubles. */
  sweep(): void {
    const { obligations, lastSweep } = this;
    const oldest = obligations.size > this.sweepAt || obligations.size < 8 ? 0 : lastSweep;
    for (let obligation = obligations.last; obligation !== undefined && obligation.since > oldest; ) {
      const { previous } = obligation;
      if (obligation.done) obligation.close();
      else if (obligation.since > lastSweep) obligation.outlivePoll();
      obligation = previous;
    }
    if (oldest === 0) this.sweepAt = 2 * obligations.size;
    this.lastSweep = moments;
  }

  /**
   * Closes the obligations that `value` takes along. If it cannot be searched fully, this closes every guard's
   * obligation, or for a result every obligation.
   */
  handOn(value: unknown, isResult: boolean): void {
    if (this.obligations.size === 0 || closeWithin(value)) return;
    for (const obligation of this.obligations.toArray()) if (isResult || obligation.isGuard) obligation.close();
  }

  /** The task has ended, and `successor` is in its place while there are obligations. Says whether there are. */
  passTo(successor: object, completed: boolean): boolean {
    if (!completed) this.lapse();
    this.sweep();
    this.task = successor;
    if (this.obligations.size === 0) this.end(true);
    return this.obligations.size > 0;
  }

  private lapse(): void {
    for (const obligation of this.obligations.toArray()) if (!obligation.isGuard) obligation.close();
  }

  /** The task has ended. */
  end(completed: boolean): void {
    if (!completed) this.lapse();
    this.task = undefined;
    this.reportUnreachable();
  }

  /** Reports what nobody can do any more, here and for each ended spawner whose last inheritor this was. */
  private reportUnreachable(): void {
    for (let tracker: LeakTracker | undefined = this; tracker !== undefined && tracker.task === undefined; ) {
      const { obligations, inheritors, spawner }: LeakTracker = tracker;
      for (
        let obligation = obligations.last;
        obligation !== undefined && obligation.since > (inheritors.last?.since ?? 0);
        obligation = obligations.last
      ) {
        if (!obligation.done) obligation.reportLeak();
        obligation.close();
      }
      if (inheritors.size > 0) return;
      spawner?.inheritors.remove(tracker);
      tracker.spawner = undefined;
      tracker = spawner;
    }
  }
}

/** Closes the obligations about `value` and its parts. Says whether it could see them all. */
function closeWithin(value: unknown): boolean {
  const parts = [value];
  let seenAll = true;
  for (const part of parts) {
    if (typeof part === "function") seenAll = false;
    if (typeof part !== "object" || part === null || ArrayBuffer.isView(part)) continue;
    const obligation = Obligation.about(part);
    obligation?.close();
    if (obligation !== undefined) continue;
    const isPlain = Array.isArray(part) || Object.getPrototypeOf(part) === Object.prototype;
    const keys = Array.isArray(part) && part.length > MOST_SEARCHED ? undefined : Object.keys(part);
    const fits = keys !== undefined && parts.length + keys.length <= MOST_SEARCHED;
    seenAll &&= isPlain && fits;
    // By descriptor, as a user's getter must not run.
    if (fits) for (const key of keys) parts.push(Object.getOwnPropertyDescriptor(part, key)?.value);
  }
  return seenAll;
}
