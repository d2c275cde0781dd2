// The compiler as a plugin of each bundler. Their types are spelt out, so that a user needs only the one in use.

import { extname } from "node:path";
import { type CompileOptions, fileCompiler, MODULE_FILE } from "./files.js";
import { peer } from "./peers.js";

type EsbuildLoader = import("esbuild").Loader;

function plugins(options: CompileOptions, who: string) {
  const compileFile = fileCompiler(options, who);
  let loaders: Record<string, EsbuildLoader> = {};
  return peer("unplugin").createUnplugin(() => ({
    name: "rouse",
    // Ahead of whatever removes types, and with them perhaps the only import of Rouse.
    enforce: "pre",
    esbuild: {
      config(settings) {
        loaders = settings.loader ?? {};
      },
      loader: (_code, id) => loaders[extname(id)] ?? (extname(id).replace(/^\.m?/, "") as EsbuildLoader),
    },
    transformInclude: (id) => MODULE_FILE.test(pathOf(id)),
    transform(source, id) {
      const compiled = compileFile(pathOf(id), source);
      return compiled && { code: compiled.code, map: compiled.map };
    },
  }));
}

const pathOf = (id: string): string => id.replace(/\?.*/s, "");

/** A plugin for Vite. List it in `worker.plugins` too, for the jobs of a pool. */
export function vite(options: CompileOptions = {}): { name: string } {
  return plugins(options, "vite").vite() as { name: string };
}

/** A plugin for Rollup. List it ahead of any that removes types. */
export function rollup(options: CompileOptions = {}): { name: string } {
  return plugins(options, "rollup").rollup() as { name: string };
}

/** A plugin for esbuild. */
export function esbuild(options: CompileOptions = {}): { name: string; setup(build: object): void } {
  return plugins(options, "esbuild").esbuild();
}

/** A plugin for webpack. */
export function webpack(options: CompileOptions = {}): { apply(compiler: object): void } {
  return plugins(options, "webpack").webpack();
}
