// The compiler as a plugin of each bundler. Their types are spelt out, so that a user needs only the one in use.

import { dirname, extname, resolve } from "node:path";
import { type CompileOptions, fileCompiler, isInProject, MODULE_FILE, readText } from "./files.js";
import { peer } from "./peers.js";
import type { CompiledMap } from "./print.js";

type EsbuildLoader = import("esbuild").Loader;
type ViteConfig = Parameters<Extract<import("unplugin").VitePlugin["configResolved"], (config: never) => unknown>>[0];
type WebpackCompiler = import("unplugin").WebpackCompiler;

const NAME = "rouse";
const RUNTIME = "rouse/compile/runtime";

function plugins(options: CompileOptions, who: string) {
  const compileFile = fileCompiler(options, who);
  let loaders: Record<string, EsbuildLoader> = {};
  let viteDeps: string | undefined;
  let isBundled = true;
  let vitest: { config: { coverage?: { enabled?: boolean } } } | undefined;
  const viteHooks = {
    configResolved(config: ViteConfig) {
      viteDeps = `${config.cacheDir}/deps`;
      // The dev server and Vitest remove no code, and there a program can change `import.meta.env`.
      isBundled = config.command !== "serve";
      prebundleRuntime(config);
    },
    configureVitest(context: { vitest: typeof vitest }) {
      vitest = context.vitest;
    },
  };
  return peer("unplugin").createUnplugin(() => ({
    name: NAME,
    // Ahead of whatever turns generators or ES modules into something older.
    enforce: "pre",
    esbuild: {
      config(settings) {
        loaders = settings.loader ?? {};
      },
      loader: (_code, id) => loaders[extname(id)] ?? (extname(id).replace(/^\.m?/, "") as EsbuildLoader),
    },
    vite: viteHooks,
    webpack: followTypeChecker,
    transformInclude: (id) => MODULE_FILE.test(pathOf(id)),
    transform(source, id) {
      const path = pathOf(id);
      // Coverage would count the branches of the generated code as the user's.
      if (vitest?.config.coverage?.enabled) return undefined;
      // Vite's pre-bundled dependencies have Rouse's own code among them.
      if (viteDeps !== undefined && path.startsWith(viteDeps)) return undefined;
      let earlier: CompiledMap | undefined;
      const sourceMap = () => (earlier = source === (readText(path) ?? source) ? undefined : earlierMap(this, path));
      const compiled = compileFile({ path, source, sourceMap }, isBundled);
      if (compiled?.map === undefined) return undefined;
      return { code: compiled.code, map: earlier ? mapToInput(compiled.map, earlier, path, source) : compiled.map };
    },
  }));
}

const pathOf = (id: string): string => id.replace(/\?.*/s, "");

/** The source map of what other plugins or loaders have done to a file, from which dumps get the user's lines. */
function earlierMap(context: object, path: string): CompiledMap | undefined {
  const bundler = context as {
    getCombinedSourcemap?(): CompiledMap;
    getNativeBuildContext?(): { inputSourceMap?: CompiledMap | string };
  };
  const given = bundler.getCombinedSourcemap?.() ?? bundler.getNativeBuildContext?.().inputSourceMap;
  const map: CompiledMap | undefined = typeof given === "string" ? JSON.parse(given) : given;
  if (!map?.mappings) return undefined;
  const sources = map.sources.map((source) => resolve(dirname(path), map.sourceRoot ?? "", pathOf(source ?? path)));
  return { version: 3, sources, names: map.names ?? [], mappings: map.mappings };
}

/** `map` leads through `earlier` to the user's files. A bundler joins the maps itself, so it needs one to `source`. */
function mapToInput(map: CompiledMap, earlier: CompiledMap, path: string, source: string): CompiledMap {
  const { decode, encode } = peer("@jridgewell/sourcemap-codec");
  const originOf = (segment: number[]): string => segment.slice(1, 4).join();
  const inputs = new Map<string, [line: number, column: number]>();
  for (const [line, segments] of decode(earlier.mappings).entries()) {
    for (const segment of segments) inputs.set(originOf(segment), [line, segment[0]]);
  }
  const lines = decode(map.mappings).map((segments) =>
    segments.flatMap((segment): [number, number, number, number][] => {
      const input = inputs.get(originOf(segment));
      return input === undefined ? [] : [[segment[0], 0, ...input]];
    }),
  );
  return { version: 3, sources: [path], sourcesContent: [source], names: [], mappings: encode(lines) };
}

/**
 * Vite scans the uncompiled source for dependencies, and reloads the page when it meets one that it missed. The runtime
 * is named only where the rest of Rouse is pre-bundled too, since otherwise the page would have two copies of Rouse.
 */
function prebundleRuntime(config: ViteConfig): void {
  const isInstalled = !isInProject(import.meta.url) || config.resolve.preserveSymlinks;
  // Vite 5 has no environments.
  for (const { optimizeDeps } of Object.values(config.environments ?? { config })) {
    const { include = [], exclude = [], noDiscovery } = optimizeDeps;
    const isPrebundled = (isInstalled && !noDiscovery) || include.some((name) => /^rouse(\/|$)/.test(name));
    if (isPrebundled && !exclude.includes("rouse")) optimizeDeps.include = [...include, RUNTIME];
  }
}

/** ts-loader checks the types of whatever it is given. So where it does, the compiler runs straight after it. */
function followTypeChecker(compiler: WebpackCompiler): void {
  compiler.hooks.normalModuleFactory.tap(NAME, (factory) =>
    factory.hooks.afterResolve.tap(NAME, ({ createData: { loaders = [] } }) => {
      const own = loaders.findIndex(({ ident }) => ident === NAME);
      const checker = loaders.findIndex(
        ({ loader, options }) => /[/\\]ts-loader[/\\]/.test(loader) && !Object(options).transpileOnly,
      );
      // Loaders run from the last to the first.
      if (checker >= 0 && own > checker) loaders.splice(checker, 0, ...loaders.splice(own, 1));
    }),
  );
}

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
