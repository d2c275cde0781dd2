// What "bundle-size" shares between runtimes.
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import type { Setup } from "../harness/runtime.js";

/** Bundles the module `source` for a browser and weighs it. Each run gives the bundle's exports to `use`. */
export function weighBundle<Exports>(
  source: string,
  use: (exports: Exports) => PromiseLike<number>,
  define: Record<string, string> = {},
): Setup {
  return async () => {
    const { build } = await import("esbuild");
    const { outputFiles } = await build({
      stdin: { contents: source, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
      bundle: true,
      minify: true,
      format: "esm",
      platform: "browser",
      write: false,
      define,
    });
    const code = Buffer.from(outputFiles[0].contents);
    const bytes = gzipSync(code, { level: 9 }).length;
    const exports: Exports = await import(`data:text/javascript;base64,${code.toString("base64")}`);
    return { run: () => use(exports), figure: () => bytes };
  };
}
