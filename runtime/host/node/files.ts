import { writeFile } from "node:fs/promises";

/** Writes a file. */
export function saveText(path: string, parts: Iterable<string>): Promise<void> {
  return writeFile(path, parts);
}
