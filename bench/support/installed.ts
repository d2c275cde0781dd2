import { readFileSync } from "node:fs";

/** The version of a development dependency. It reads the file, as not every package exports its package.json. */
export function installedVersion(name: string): string {
  const manifest = new URL(`../../../node_modules/${name}/package.json`, import.meta.url);
  return JSON.parse(readFileSync(manifest, "utf8")).version;
}
