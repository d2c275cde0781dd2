import { writeFile } from "node:fs/promises";

/** Writes a file. */
export function saveText(path: string, text: string): Promise<void> {
  return writeFile(path, text);
}
