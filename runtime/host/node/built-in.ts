import { createRequire } from "node:module";

interface BuiltIns {
  "node:fs": typeof import("node:fs");
  "node:os": typeof import("node:os");
}

/**
 * One of Node's modules, when it is needed. An import would load it on every thread and read each of its exports, which
 * for `node:fs` loads streams and promises too.
 */
export function builtIn<Name extends keyof BuiltIns>(name: Name): BuiltIns[Name] {
  return (process.getBuiltinModule?.(name) ?? createRequire(process.execPath)(name)) as BuiltIns[Name];
}

/** Node's `fs`. */
export const fs = /* @__PURE__ */ builtIn("node:fs");
