// Finds tasks that wait for each other. A task is stuck only if each thing that it waits for can come only from a stuck
// task, so one timeout, or one holder that can still run, clears all who depend on it.

import { textOf } from "../../../src/future/describe.js";
import { Handle } from "../../../src/future/handle.js";
import { Permits } from "../../../src/sync/permits.js";
import { Task } from "../task.js";
import { Duty } from "./duties.js";

type AnyTask = Task<unknown>;

/** The tasks of which one must move before `task` can, or `undefined` if it may be woken in some other way. */
export function blockersOf(task: AnyTask): AnyTask[] | undefined {
  if (task.queued || task.settled || (task.isStopping() && !task.ended)) return undefined;
  const { wait } = task;
  if (typeof wait === "string") return undefined;
  const groups = wait.blockers.map(tasksBehind);
  return groups.length > 0 && groups.every((group) => group.length > 0) ? groups.flat() : undefined;
}

/** None, if it is not known who can open the way. */
function tasksBehind(blocker: object): AnyTask[] {
  if (blocker instanceof Task) return [blocker];
  if (blocker instanceof Handle) return blocker.dependents.flatMap(tasksBehind);
  if (!(blocker instanceof Permits)) return [];
  const holds = blocker.holds.toArray();
  const keepers = holds.map((hold) => [...(Duty.about(hold)?.keepers ?? [])].map(({ task }) => task));
  // Permits that are neither free nor held have been granted to a waiter that is about to run.
  const counted = holds.reduce((sum, { count }) => sum + count, blocker.available) === blocker.total;
  return counted && keepers.every((tasks) => tasks.length > 0) ? keepers.flat() : [];
}

/** The cycles among `waits`, which gives the blockers of every task that has some. */
export function findCycles(waits: Map<AnyTask, AnyTask[]>): AnyTask[][] {
  const stuck = keepStuck(waits);
  const visited = new Set<AnyTask>();
  const cycles: AnyTask[][] = [];
  for (const start of stuck.keys()) {
    const path: AnyTask[] = [];
    let task = start;
    while (!visited.has(task)) {
      visited.add(task);
      path.push(task);
      const blockers = stuck.get(task) as AnyTask[];
      task = blockers.find((other) => other !== task) ?? task;
    }
    if (path.includes(task)) cycles.push(path.slice(path.indexOf(task)));
  }
  return cycles;
}

function keepStuck(waits: Map<AnyTask, AnyTask[]>): Map<AnyTask, AnyTask[]> {
  const waiters = new Map<AnyTask, AnyTask[]>();
  for (const [task, blockers] of waits) {
    for (const blocker of blockers) if (!waiters.get(blocker)?.push(task)) waiters.set(blocker, [task]);
  }
  const stuck = new Map(waits);
  const free = [...waiters.keys()].filter((task) => !stuck.has(task));
  for (const task of free) for (const waiter of waiters.get(task) ?? []) if (stuck.delete(waiter)) free.push(waiter);
  return stuck;
}

/** The duties about the guards that `task` waits for, and whose takers have ended. */
export function orphansBefore(task: AnyTask): Duty[] {
  const { wait } = task;
  const locks = typeof wait === "string" ? [] : wait.blockers.filter((blocker) => blocker instanceof Permits);
  const holds = locks.flatMap(({ holds }) => holds.toArray());
  return holds.flatMap((hold) => (hold.taker?.settled ? (Duty.about(hold) ?? []) : []));
}

/** One line of a report. */
export function describeLink(task: AnyTask): string {
  return `${task.label} waits on ${textOf(task.wait)}`;
}
