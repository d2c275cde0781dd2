// Plants a fault in a temporary copy of the compiled code.
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

/** A mistake made on purpose in a copy of the compiled code. */
export interface Substitution {
  name: string;
  /** From `dist/`. */
  file: string;
  /** Text that occurs exactly once in the file. Any run of white space matches any other. */
  find: string;
  replace: string;
}

const ROOT = new URL("../../../", import.meta.url);
const COPIED = ["package.json", "dist/lib", "dist/src", "dist/runtime"];

/** Gives `use` the URL of the same module in a copy that has the fault, and removes the copy afterwards. */
export async function withFault<T>(fault: Substitution, url: string, use: (faulty: string) => Promise<T>): Promise<T> {
  const root = fileURLToPath(ROOT);
  const faulty = substitute(readFileSync(join(root, "dist", fault.file), "utf8"), fault);
  const copy = mkdtempSync(join(tmpdir(), "rouse-fault-"));
  try {
    const filter = (path: string) => !/\.(d\.ts|test\.js|map)$/.test(path);
    for (const path of COPIED) cpSync(join(root, path), join(copy, path), { recursive: true, filter });
    symlinkSync(join(root, "node_modules"), join(copy, "node_modules"), "junction");
    writeFileSync(join(copy, "dist", fault.file), faulty);
    return await use(`${pathToFileURL(copy)}/${url.slice(ROOT.href.length)}`);
  } finally {
    rmSync(copy, { recursive: true });
  }
}

/** Throws unless the text to find is there exactly once, so that a fault cannot silently stop being planted. */
export function substitute(code: string, { name, file, find, replace }: Substitution): string {
  const literal = find.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const parts = code.split(new RegExp(literal.replace(/\s+/g, "\\s+")));
  if (parts.length === 2) return parts.join(replace);
  throw new Error(`${name}: dist/${file} has its text ${parts.length - 1} times, not once. Update the fault: ${find}`);
}
