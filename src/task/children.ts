// How a task gets children. These are no methods, so that a program which has no children can leave them out.

import type { Pollable } from "../future/poll.js";
import { SmallSet } from "../util/small-set.js";
import type { Handle } from "./handle.js";
import { PRIORITIES } from "./spawn-options.js";
import type { Task } from "./task.js";

/** Makes `child`, which has not settled, something that `parent` outlives, and cancels when it stops. */
export function adopt(parent: Task, child: Handle<unknown>): void {
  const trailer = parent.needTrailer();
  child.owner = parent;
  if (trailer.children === undefined) trailer.children = new SmallSet(child);
  else trailer.children.add(child);
  if (parent.isStopping()) child.abort(trailer.planned);
}

/** Starts a child that does part of the work of `parent`, and so has its priority. No abort reaches one that is `shielded`. */
export function delegate<U>(parent: Task, future: Pollable<U>, role: string, shielded = false): Task<U> {
  const options = { name: role, priority: PRIORITIES[parent.level], deadline: parent.trailer?.deadline };
  const child = parent.spawn(future, options);
  child.markDelegate(shielded);
  adopt(parent, child);
  return child;
}
