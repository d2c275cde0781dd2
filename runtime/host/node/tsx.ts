// Workers do not inherit tsx's loader, so each registers it again. Rouse does not depend on tsx: it finds the user's.

import { createRequire } from "node:module";
import { resolve } from "node:path";
import { nodeFlags } from "./flags.js";
import { isTypeScript } from "./modules.js";

const PRELOAD_FLAG = /^(--import|--require|-r|--loader|--experimental-loader)$/;

/** The package.json of the tsx that a worker needs for `module`, if it needs one and there is one. */
export function findTsx(module: string, preloaded: boolean): string | undefined {
  const places: string[] = [];
  for (const preload of preloads()) {
    if (/^tsx($|\/)/.test(preload)) places.push(resolve("index.js"), ...(module.startsWith("file:") ? [module] : []));
    // The tsx command names files of its own, and from there the package finds itself.
    else if (/[\\/]tsx[\\/]dist[\\/]/.test(preload))
      places.push(preload.startsWith("file:") ? preload : resolve(preload));
  }
  // What loaded the jobs on this thread, such as Vitest, may understand more of TypeScript than Node does.
  if (isTypeScript(module) && (preloaded || !Reflect.get(process.features, "typescript"))) places.push(module);
  for (const place of places) {
    try {
      return createRequire(place).resolve("tsx/package.json");
    } catch {
      // If no place has it, another loader may do the work. Otherwise loading the module says what is missing.
    }
  }
  return undefined;
}

/** The modules that the process was told to load first. */
export function preloads(): string[] {
  const words = nodeFlags();
  return words.filter((_, index) => PRELOAD_FLAG.test(words[index - 1] ?? ""));
}
