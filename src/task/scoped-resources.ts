import { current } from "../future/current.js";
import { Handle } from "./handle.js";
import type { ParentTask, ScopedResource, TaskScope } from "./spawn.js";

/** The innermost scope around the running code. */
export function enclosingScope(): TaskScope | undefined {
  for (let task: unknown = current.task; task instanceof Handle; task = task.owner) {
    const { scope } = task as Partial<ParentTask>;
    if (scope !== undefined) return scope;
  }
  return undefined;
}

/** Makes `thing` a resource of the innermost scope around the running code, if any. It leaves by deleting itself. */
export function joinScope(thing: ScopedResource): Set<ScopedResource> | undefined {
  const scope = enclosingScope();
  if (scope !== undefined) scope.resources ??= new Set();
  return scope?.resources?.add(thing);
}
