// What a driver can do when no task is ready: move a manual clock, or end a deadlock.

import { listeners } from "../../../src/shared/wake/listener.js";
import type { Handle } from "../../../src/task/handle.js";
import { Task } from "../../../src/task/task.js";
import type { Scheduler } from "../scheduler.js";

/** Whether the clock would move by itself now: it advances automatically, and only a timer can wake anything. */
export function canSkipAhead(scheduler: Scheduler): boolean {
  const { manual, wheel } = scheduler.timeline;
  return manual?.autoAdvance === true && wheel.size > 0 && !scheduler.hasWork() && !listeners.active.size;
}

/** Moves such a clock to the next timer, and says whether it did. */
export function skipAhead(scheduler: Scheduler): boolean {
  if (!canSkipAhead(scheduler)) return false;
  scheduler.timeline.manual?.advanceTo(scheduler.timeline.wheel.nextDeadline as number);
  return true;
}

/**
 * Fails `roots` with `error`, which the caller reports. Their cleanups are spared until they are all that is left.
 * Says whether there was anything to fail.
 */
export function failAll(scheduler: Scheduler, error: unknown, roots: Task[] = scheduler.roots()): boolean {
  const isStopping = (handle: Handle<unknown>): boolean => handle instanceof Task && handle.isStopping();
  const tasks = roots.every(isStopping)
    ? roots.flatMap((root) => root.family((_, parent) => isStopping(parent)))
    : roots;
  const stuck = tasks.filter((task): task is Task => task instanceof Task && !task.isStopping());
  for (const observer of scheduler.observers ?? [])
    for (const task of scheduler.live.toArray()) observer.deadlocked?.(task);
  for (const task of stuck) {
    task.markSeen();
    task.fail(error);
  }
  return stuck.length > 0;
}
