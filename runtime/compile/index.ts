// The entry point "rouse/compile".

export type { CompileOptions } from "./files.js";
export { esbuild, rollup, vite, webpack } from "./plugins.js";
