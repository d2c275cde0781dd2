// Which files are compiled, and what is said of them. The plugins and Node's hooks share this.

import { existsSync, readFileSync, realpathSync } from "node:fs";
import { isAbsolute, join, relative, sep } from "node:path";
import { checkFlag, checkFunction } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import { type Compiled, compile, type Skipped } from "./compile.js";
import { peer } from "./peers.js";
import type { CompiledMap } from "./print.js";

/** Options of the plugins. */
export interface CompileOptions {
  /**
   * Which ES modules to compile. Default: those that import Rouse, if only its types, outside `node_modules`, and those
   * that `ROUSE_INCLUDE` names. Rouse's own files are never compiled.
   */
  include?: (path: string, source: string) => boolean;
  /** Prints each generator function that is left as it is, with the reason. Default: whether `ROUSE_LIST_SKIPPED=1`. */
  listSkipped?: boolean;
}

/** The files that may be modules. */
export const MODULE_FILE = /\.m?[jt]sx?$/;
const IMPORTS_ROUSE = /\b(from|import)\s*(\(\s*)?["']rouse(\/(?!compile)[\w/]+)?["']/;
const COMMON_JS = /\b(module\.exports|exports[.[]|require\()/;

/** The files and folders that `ROUSE_INCLUDE` names, with their links resolved, as the tools resolve a module's. */
const namedPaths = (process.env.ROUSE_INCLUDE ?? "")
  .split(",")
  .map((path) => path.trim())
  .filter(existsSync)
  .map((path) => realpathSync(path));

/** Whether a file is the user's own. */
export const isInProject = (path: string): boolean => !/(^|[/\\])node_modules[/\\]/.test(path);

/** Whether `ROUSE_INCLUDE` names a file. A folder does not stand for the packages that are installed in it. */
export const isNamed = (path: string): boolean =>
  namedPaths
    .map((named) => relative(named, path))
    .some((steps) => steps.split(sep)[0] !== ".." && !isAbsolute(steps) && isInProject(steps));

/** A file's text, unless it cannot be read: a bundler also has modules that are not on disk. */
export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

/** Whether a file belongs to any copy of Rouse. One that is linked may be in a folder of any name. */
function isRouse(path: string): boolean {
  const root = /^(.*)[/\\]dist[/\\]lib[/\\](browser[/\\])?[^/\\]+$/.exec(path)?.[1];
  return root !== undefined && /"name":\s*"rouse"/.test(readText(join(root, "package.json")) ?? "");
}

/** Compiled code has an `import`, and with it a bundler would no longer give such a file its `exports`. */
const isCommonJs = (path: string, source: string): boolean =>
  COMMON_JS.test(source) &&
  !peer("oxc-parser").parseSync(path, source, { lang: /\.m?ts$/.test(path) ? "ts" : "tsx" }).module.hasModuleSyntax;

const usuallyIncluded = (path: string, source: string): boolean =>
  isNamed(path) || (isInProject(path) && IMPORTS_ROUSE.test(source));

/** A module as a tool hands it over, perhaps after other tools have changed it. */
export interface LoadedFile {
  path: string;
  source: string;
  /** The files that `source` was made from, if there are any besides `path`. */
  origins?: string[];
  /** The source map of those changes. It may take time to make, so it is only asked for when it is needed. */
  sourceMap(): CompiledMap | undefined;
}

/** Gives a file's new code, unless it stays as it is. `isBundled` says whether a bundler will remove its dead code. */
export type FileCompiler = (file: LoadedFile, isBundled: boolean) => Compiled | undefined;

/** Checks the options of the plugin `who`. */
export function fileCompiler(options: CompileOptions, who: string): FileCompiler {
  checkOptions(options, `${who}({ listSkipped: true })`, ["include", "listSkipped"]);
  const { include = usuallyIncluded, listSkipped = process.env.ROUSE_LIST_SKIPPED === "1" } = options;
  checkFunction(include, `${who}: include`);
  checkFlag(listSkipped, `${who}: listSkipped`);

  function isIncluded({ path, source, origins = [] }: LoadedFile): boolean {
    if (include(path, source)) return true;
    // With its types, a file may have lost its only import of Rouse.
    return [path, ...origins]
      .map(readText)
      .some((text) => text !== undefined && text !== source && include(path, text));
  }

  function passOver(file: LoadedFile, reason: string): undefined {
    if (listSkipped && hasCoroutines(file)) list({ place: `${file.path}:1:1`, name: "the file", reason });
  }

  return (file, isBundled) => {
    const { path, source } = file;
    if (!MODULE_FILE.test(path) || !source.includes("*") || isRouse(path)) return undefined;
    if (!isIncluded(file)) {
      // A package, or a file that the user's own `include` has refused, is no surprise.
      if (include !== usuallyIncluded || !isInProject(path)) return undefined;
      return passOver(file, "it does not import Rouse, and ROUSE_INCLUDE does not name it");
    }
    if (isCommonJs(path, source)) return passOver(file, "it is CommonJS, or another tool has made it so");
    const compiled = compile(source, path, file.sourceMap(), isBundled);
    if (listSkipped) compiled.skipped.forEach(list);
    return compiled.count === 0 ? undefined : compiled;
  };
}

function hasCoroutines({ path, source }: LoadedFile): boolean {
  try {
    return compile(source, path).count > 0;
  } catch (error) {
    // The file is not ours to compile, and may be in a dialect that a later tool reads.
    if (error instanceof SyntaxError) return false;
    throw error;
  }
}

function list({ place, name, reason }: Skipped): void {
  process.stderr.write(`${place}: ${name || "a function"} is not compiled: ${reason}.\n`);
}
