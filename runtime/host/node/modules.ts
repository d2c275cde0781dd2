// How Node finds and loads a jobs module.

import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { fs } from "./built-in.js";

/** Whether `url` names a file of TypeScript. */
export const isTypeScript = (url: string): boolean => /^file:[^?#]*\.([cm]?ts|tsx)($|[?#])/.test(url);

const isFile = (path: string): boolean => fs.existsSync(path) && !fs.statSync(path).isDirectory();

/** The URL of the module that the user named. As in an import under tsx, `jobs.js` and `jobs` can mean `jobs.ts`. */
export function locate(module: URL | string): string {
  // Two letters or more, since "C:" begins a path.
  const isUrl = module instanceof URL || /^[a-z][a-z\d+.-]+:/i.test(module);
  const url = isUrl ? new URL(module) : pathToFileURL(resolve(module));
  if (url.protocol !== "file:") return url.href;
  const path = fileURLToPath(url);
  const found = [path, path.replace(/\.([cm]?)js$/, ".$1ts"), `${path}.js`, `${path}.ts`].find(isFile);
  return found === undefined || found === path ? url.href : pathToFileURL(found).href;
}

/** Whether the name of a module's file, or else the nearest package.json, makes it CommonJS. */
export function isCommonJs(url: string): boolean {
  if (!url.startsWith("file:")) return false;
  const path = fileURLToPath(url);
  if (/\.[cm][jt]s$/.test(path)) return /\.c[jt]s$/.test(path);
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    const manifest = join(folder, "package.json");
    if (fs.existsSync(manifest)) return JSON.parse(fs.readFileSync(manifest, "utf8").trim()).type !== "module";
    if (folder === dirname(folder)) return true;
  }
}

/** The exports of a module: one set for each time that it has been evaluated. */
export async function load(url: string): Promise<object[]> {
  if (!url.startsWith("file:")) return [await import(url)];
  const require = createRequire(url);
  const path = fileURLToPath(url);
  // tsx compiles what is required to CommonJS. An import would evaluate it again, and with another copy of Rouse.
  if (require.extensions?.[".tsx"] !== undefined) {
    if (required(path).length === 0 && isCommonJs(url)) require(path);
    if (required(path).length > 0) return required(path);
  }
  const namespace = await import(url).catch((error) => Promise.reject(explain(error, url)));
  // Of a CommonJS module's exports, Node only names those that it can see without running the module.
  return [...required(path), namespace];
}

/** The exports of each evaluation of a file that `require` knows of. */
function required(path: string): object[] {
  const file = fs.existsSync(path) ? fs.realpathSync(path) : path;
  // Where an ES module imports a CommonJS one, tsx on Node 20 files that under a URL with this ending.
  const ending = `?filePath=${encodeURIComponent(file)}`;
  return Object.entries(createRequire(file).cache ?? {})
    .filter(([key]) => key === file || key.endsWith(ending))
    .map(([, module]) => ({
      ...(typeof module?.exports === "function" && { default: module.exports }),
      ...module?.exports,
    }));
}

function explain(error: { code?: string } | undefined, url: string): unknown {
  if (error?.code !== "ERR_UNKNOWN_FILE_EXTENSION" || !isTypeScript(url)) return error;
  return new Error(
    `${fileURLToPath(url)} is TypeScript, which this Node cannot load by itself. Install tsx (npm install -D tsx) ` +
      'and start the program with it (npx tsx main.ts, or NODE_OPTIONS="--import tsx"), ' +
      "or pass the compiled .js file. Under a test runner, " +
      "install tsx and pass the module's exports too: Pool.start({ module, jobs }). A relative path counts from the working directory, and " +
      'new URL("./jobs.js", import.meta.url) from the calling file.',
    { cause: error },
  );
}
