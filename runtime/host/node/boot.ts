// The first module of a worker that needs tsx. It imports nothing of the pool, which may have to come through that.

import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { isCommonJs } from "./modules.js";

/** Runs `entry`, on the same copy of Rouse as `module` will get. `tsx` is the path of that package's package.json. */
export async function boot(entry: string, module: string, tsx: string): Promise<void> {
  const require = createRequire(tsx);
  require("tsx/cjs/api").register();
  // Only the ES build of this one finds its hooks, and only require can resolve from another package.
  (await import(pathToFileURL(require.resolve("tsx/esm/api").replace(/cjs$/, "mjs")).href)).register();
  // For a CommonJS module, tsx compiles a CommonJS copy of Rouse, which shares no state with the ES one.
  if (isCommonJs(module)) require(fileURLToPath(entry));
  else await import(entry);
}
