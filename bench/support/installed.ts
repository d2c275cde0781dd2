import { existsSync, readFileSync } from "node:fs";

/** The version of Rouse or of a development dependency. It reads the file, as not every package exports it. */
export function installedVersion(name: string): string | undefined {
  const manifest = new URL(`../../../${name === "rouse" ? "" : `node_modules/${name}/`}package.json`, import.meta.url);
  return existsSync(manifest) ? JSON.parse(readFileSync(manifest, "utf8")).version : undefined;
}
