// Where a child's failure goes. One that its parent is waiting for is thrown where the parent waits, so that it can be
// caught. Any other fails the parent. Being among the joiners is not yet proof of waiting, as a race may be won by
// another branch, so the waiter has just one poll in which to read the failure.

import type { Handle } from "../../../src/task/handle.js";

/** A task, as this file sees it. */
interface ParentLike {
  /** The task that it does part of the work of. */
  readonly delegator: ParentLike | undefined;
  /** It will not be polled again. */
  readonly stale: boolean;
  receiveFailure(failure: ChildFailure): void;
  /** Fails the parents of the failed children that it has not read. */
  failUnreadChildren(): void;
  failWith(child: Handle<unknown>): void;
}

/** A failed child that a task seemed to be waiting for. */
export interface ChildFailure {
  readonly child: Handle<unknown>;
  readonly parent: ParentLike;
}

/** Passes on the failure of `child`. */
export function propagateFailure(child: Handle<unknown>, parent: ParentLike): void {
  const waiter = (child.joiningTasks as unknown as (ParentLike | undefined)[]).find((task) => actsFor(task, parent));
  if (waiter !== undefined) waiter.receiveFailure({ child, parent });
  else {
    // Earlier failures that the parent has not read go first, as it will not be polled again.
    parent.failUnreadChildren();
    parent.failWith(child);
  }
}

/** Whether `task` is still polled, and is `parent` or does part of its work. */
function actsFor(task: ParentLike | undefined, parent: ParentLike): boolean {
  let link = task;
  while (link !== undefined && link !== parent) link = link.delegator;
  return link === parent && task?.stale === false;
}
