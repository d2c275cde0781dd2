// A lock or a message goes to its longest waiter, even one whose game is paused. It then has no holder yet, and the
// others wait for no visible reason. This finds such cases by asking each task what it waits on, so the locks and
// channels need keep no record.

import { queuesOf } from "../../src/future/describe.js";
import type { Task } from "../../src/task/task.js";

/** For each of `tasks` that waits in a queue whose turn a paused one has been granted: that one. */
export function pausedGrantees(tasks: Iterable<Task>): Map<Task, Task> {
  const grantees = new Map<object, Task>();
  const blocked = new Map<Task, Task>();
  for (const task of tasks) {
    if (task.paused) for (const [queue, granted] of queuesOf(() => task.wait)) if (granted) grantees.set(queue, task);
  }
  for (const task of grantees.size > 0 ? tasks : []) {
    for (const [queue, granted] of queuesOf(() => task.wait)) {
      const grantee = grantees.get(queue);
      if (!granted && grantee !== undefined) blocked.set(task, grantee);
    }
  }
  return blocked;
}
