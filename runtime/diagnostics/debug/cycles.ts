// Finds tasks that wait for each other. A task is stuck only if each thing that it waits for can come only from a stuck
// task, so one timeout, or one holder that can still run, clears all who depend on it. A lock is a node of the graph
// like a task, so that many waiters and many holders add up and do not multiply.

import type { Lock } from "../../../src/sync/lock.js";
import { Handle } from "../../../src/task/handle.js";
import { Task } from "../../../src/task/task.js";
import { Obligation } from "./leak-tracker.js";

type AnyTask = Task;

/** For each node that only others can move: those others. */
type Graph = Map<object, readonly object[]>;

/** Tasks that wait for each other, and the locks between them. */
export interface Cycle {
  readonly tasks: AnyTask[];
  readonly locks: Lock[];
}

/** Follows the tasks of one executor that wait for tasks and locks alone. */
export class CycleFinder {
  /** With the locks that a task waits for, if it is known to wait for nothing else. Those change only in a poll. */
  private readonly suspects = new Map<AnyTask, readonly object[] | undefined>();

  polled(task: AnyTask): void {
    this.suspects.set(task, undefined);
  }

  settled(task: AnyTask): void {
    this.suspects.delete(task);
  }

  find(): Cycle[] {
    const graph: Graph = new Map();
    const others = new Set<object>();
    for (const [task, locks] of this.suspects) {
      if (task.queued || (task.isStopping() && !task.ended)) continue;
      const blockers = locks ?? this.blockersOf(task);
      if (blockers.length > 0) graph.set(task, blockers);
      for (const blocker of blockers) if (!(blocker instanceof Task)) others.add(blocker);
    }
    for (const node of others) {
      const tasks = tasksBehind(node);
      if (tasks.length > 0) graph.set(node, tasks);
    }
    return cyclesOf(keepStuck(graph));
  }

  private blockersOf(task: AnyTask): readonly object[] {
    const { wait } = task;
    if (typeof wait === "string") {
      this.suspects.delete(task);
      return [];
    }
    if (!task.ended && wait.blockers.every(isLock)) this.suspects.set(task, wait.blockers);
    return wait.blockers;
  }
}

/** It does not name the class, which would put locks into the bundle of a program that has none. */
function isLock(node: object): node is Lock {
  return !(node instanceof Handle);
}

/** Who can open a lock, or end a job. Nobody, if that is not known. */
function tasksBehind(node: object): readonly object[] {
  if (node instanceof Handle) return node.dependents;
  const { holds, available, total } = node as Lock;
  const possibleHolders = holds.map((hold) => Obligation.about(hold)?.possibleHolders() ?? []);
  // Permits that are neither free nor held have been granted to a waiter that is about to run.
  const counted = holds.reduce((sum, { wait }) => sum + (wait?.count ?? 0), available) === total;
  return counted && possibleHolders.every((tasks) => tasks.length > 0) ? possibleHolders.flat() : [];
}

function keepStuck(graph: Graph): Graph {
  const waiters = new Map<object, object[]>();
  for (const [node, blockers] of graph) {
    for (const blocker of blockers) if (!waiters.get(blocker)?.push(node)) waiters.set(blocker, [node]);
  }
  const free = [...waiters.keys()].filter((node) => !graph.has(node));
  for (const node of free) for (const waiter of waiters.get(node) ?? []) if (graph.delete(waiter)) free.push(waiter);
  return graph;
}

function cyclesOf(stuck: Graph): Cycle[] {
  const visited = new Set<object>();
  const cycles: Cycle[] = [];
  for (const start of stuck.keys()) {
    const path: object[] = [];
    let node = start;
    while (!visited.has(node)) {
      visited.add(node);
      path.push(node);
      const blockers = stuck.get(node) as object[];
      // The longer way round says more.
      node = blockers.find((other) => !visited.has(other)) ?? blockers[0];
    }
    if (!path.includes(node)) continue;
    const nodes = path.slice(path.indexOf(node));
    const tasks = nodes.filter((one): one is AnyTask => one instanceof Task);
    cycles.push({ tasks, locks: nodes.filter(isLock) });
  }
  return cycles;
}
