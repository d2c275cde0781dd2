// Node has no public way to leave the store of every AsyncLocalStorage. The context in which Rouse was loaded has none,
// unless a request loaded it, as a framework that imports its routes on demand does. So its stores are removed too.

import { AsyncResource } from "node:async_hooks";

/** The descriptions of the symbols under which a resource keeps its stores: up to Node 22, and after that. */
const STORE_KEYS = ["kResourceStore", "context_frame"];

/** Deno's resources keep their stores in a private field, which they fill from this. */
interface DenoCore {
  getAsyncContext?(): unknown;
  setAsyncContext?(context: unknown): void;
}

function emptyResource(): AsyncResource {
  const deno = Reflect.get(globalThis, "Deno");
  const core: DenoCore | undefined = deno?.[deno.internal]?.core;
  const outer = core?.getAsyncContext?.();
  if (outer !== undefined) core?.setAsyncContext?.(undefined);
  const resource = new AsyncResource("Rouse");
  if (outer !== undefined) core?.setAsyncContext?.(outer);
  for (const key of Object.getOwnPropertySymbols(resource)) {
    if (STORE_KEYS.includes(key.description as string)) Reflect.set(resource, key, undefined);
  }
  return resource;
}

const empty = /* @__PURE__ */ emptyResource();

/** Calls `action` with no store. It gets a resource of its own, so that an `enterWith` reaches no later call. */
export function withoutAsyncContext<R>(action: () => R): R {
  return empty.runInAsyncScope(() => new AsyncResource("Rouse").runInAsyncScope(action));
}
