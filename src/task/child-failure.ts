// Where a child's failure goes. One that its parent is waiting for is thrown where the parent waits, so that it can be
// caught. Any other fails the parent. Being among the joiners is not yet proof of waiting, as a race may be won by
// another branch, so the waiter has just one poll in which to read the failure.

import type { Handle } from "./handle.js";
import type { Task } from "./task.js";

/** Passes on the failure of `child`. */
export function propagateFailure(child: Handle<unknown>, parent: Task): void {
  const waiter = child.joiningTasks.find((task) => actsFor(task, parent));
  if (waiter === undefined) {
    // Earlier failures that the parent has not read go first, as it will not be polled again.
    failUnreadChildren(parent);
    failWith(parent, child);
    return;
  }
  const trailer = waiter.needTrailer();
  trailer.childFailures ??= [];
  trailer.childFailures.push({ child, parent });
  waiter.wake();
}

/** Fails the parents of the failed children that `waiter` has not read. */
export function failUnreadChildren({ trailer }: Task): void {
  if (trailer?.childFailures === undefined) return;
  const failures = trailer.childFailures;
  trailer.childFailures = undefined;
  for (const { child, parent } of failures) if (!child.seen) failWith(parent, child);
}

function failWith(parent: Task, child: Handle<unknown>): void {
  child.markSeen();
  parent.fail(child.outcome);
}

/** Whether `task` is still polled, and is `parent` or does part of its work. */
function actsFor(task: Task | undefined, parent: Task): boolean {
  let link = task;
  while (link !== undefined && link !== parent) link = link.delegator;
  return link === parent && task?.stale === false;
}
