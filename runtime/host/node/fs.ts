import { createRequire } from "node:module";

/** An import would read each of its exports, and so load streams and promises, which takes 2 ms on every thread. */
export const fs: typeof import("node:fs") = /* @__PURE__ */ (() =>
  process.getBuiltinModule?.("node:fs") ?? createRequire(process.execPath)("node:fs"))();
