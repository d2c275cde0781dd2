// Which files are compiled, and what is said of them. The plugins and Node's hooks share this.

import { checkFlag, checkFunction } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import { type Compiled, compile } from "./compile.js";
import type { CompiledMap } from "./print.js";

/** Options of the plugins. */
export interface CompileOptions {
  /** Which ES modules to compile. Default: those that import Rouse, if only its types, outside `node_modules`. */
  include?: (path: string, source: string) => boolean;
  /** Prints each generator function that is left as it is, with the reason. Default: whether `ROUSE_LIST_SKIPPED=1`. */
  listSkipped?: boolean;
}

/** The files that may be modules. */
export const MODULE_FILE = /\.m?[jt]sx?$/;
const IMPORTS_ROUSE = /\b(from|import)\s*["']rouse(\/(?!compile)[\w/]+)?["']/;

/** Whether a file is the user's own. */
export const isInProject = (path: string): boolean => !/[/\\]node_modules[/\\]/.test(path);

/** Whether a module imports Rouse, or only its types. */
export const importsRouse = (source: string): boolean => IMPORTS_ROUSE.test(source);

const usuallyIncluded = (path: string, source: string): boolean => isInProject(path) && importsRouse(source);

/** Gives a file's new code, unless it stays as it is. */
export type FileCompiler = (path: string, source: string, sourceMap?: CompiledMap) => Compiled | undefined;

/** Checks the options of the plugin `who`. */
export function fileCompiler(options: CompileOptions, who: string): FileCompiler {
  checkOptions(options, `${who}({ listSkipped: true })`, ["include", "listSkipped"]);
  const { include = usuallyIncluded, listSkipped = process.env.ROUSE_LIST_SKIPPED === "1" } = options;
  checkFunction(include, `${who}: include`);
  checkFlag(listSkipped, `${who}: listSkipped`);
  return (path, source, sourceMap) => {
    if (!MODULE_FILE.test(path) || !source.includes("*") || !include(path, source)) return undefined;
    const compiled = compile(source, path, sourceMap);
    for (const { place, name, reason } of listSkipped ? compiled.skipped : []) {
      process.stderr.write(`${place}: ${name || "a function"} is not compiled: ${reason}.\n`);
    }
    return compiled.count === 0 ? undefined : compiled;
  };
}
