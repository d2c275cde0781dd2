import { current } from "../future/current.js";
import { Handle, type Owner } from "./handle.js";
import { Task } from "./task.js";
import type { ScopedResource, TaskScope } from "./trailer.js";

/** The innermost scope around the running code. */
export function enclosingScope(): TaskScope | undefined {
  for (let link: Owner | undefined = current.task; link instanceof Handle; link = link.owner) {
    if (link instanceof Task && link.trailer?.scope !== undefined) return link.trailer.scope;
  }
  return undefined;
}

/** Makes `thing` a resource of the innermost scope around the running code, if any. It leaves by deleting itself. */
export function joinScope(thing: ScopedResource): Set<ScopedResource> | undefined {
  const scope = enclosingScope();
  if (scope !== undefined) scope.resources ??= new Set();
  return scope?.resources?.add(thing);
}
