import { Ending, type Handle } from "../../src/future/handle.js";
import type { Locals, TaskScope } from "../../src/future/parent.js";
import { NORMAL } from "../../src/future/spawn-options.js";

/** A failed child that a task seemed to be waiting for. If that task's next poll does not read it, `parent` fails. */
export interface Offer {
  readonly child: Handle<unknown>;
  readonly parent: { failWith(child: Handle<unknown>): void };
}

/** What most tasks do without, kept apart so that they do not pay for it. */
export class Extras {
  name: string | undefined = undefined;
  level = NORMAL;
  deadline: number | undefined = undefined;
  signal: AbortSignal | undefined = undefined;
  locals: Locals | undefined = undefined;
  scope: TaskScope | undefined = undefined;
  /** The newest of the handles that must settle before the task. They carry their own links. */
  youngest: Handle<unknown> | undefined = undefined;
  /** The task's own links, if it is a child. */
  older: Handle<unknown> | undefined = undefined;
  younger: Handle<unknown> | undefined = undefined;
  offers: Offer[] | undefined = undefined;
  /** How the task will settle, if that is known before it may. */
  verdict: Ending = Ending.Completed;

  addChild(child: Handle<unknown>): void {
    child.older = this.youngest;
    if (this.youngest !== undefined) this.youngest.younger = child;
    this.youngest = child;
  }

  removeChild(child: Handle<unknown>): void {
    const { older, younger } = child;
    if (older !== undefined) older.younger = younger;
    if (younger === undefined) this.youngest = older;
    else younger.older = older;
    child.older = child.younger = undefined;
  }

  /** Oldest first. */
  children(): Handle<unknown>[] {
    const children: Handle<unknown>[] = [];
    for (let child = this.youngest; child !== undefined; child = child.older) children.push(child);
    return children.reverse();
  }

  /** Fails the parents of the offers that the task has not taken up. */
  closeOffers(): void {
    const { offers = [] } = this;
    this.offers = undefined;
    for (const { child, parent } of offers) if (!child.seen) parent.failWith(child);
  }
}
