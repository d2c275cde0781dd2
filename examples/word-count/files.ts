// Reads directories and text files, and says why when one cannot be counted.

import { closeSync, constants, openSync, readdirSync, readSync, realpathSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { decoderFor } from "./decode.js";

/** Something that is left out of the count. */
export interface Skipped {
  path: string;
  reason: string;
}

/** A file or directory. Its `id` is the same by whichever link it is reached. */
export interface Entry {
  path: string;
  id: string;
  isDirectory: boolean;
  bytes: number;
}

const REASONS: Record<string, string> = {
  BINARY: "binary",
  ELOOP: "link loop",
};

/** Turns a failure to read `path` into a result. Any other error is thrown on. */
export function skip(path: string, error: unknown): Skipped {
  const { code = "", syscall } = error as NodeJS.ErrnoException;
  if (!syscall && !REASONS[code]) throw error;
  return { path, reason: REASONS[code] ?? "unreadable" };
}

/** What is in `directory`, a real path, in the order of the names and with links followed. */
export function listDirectory(directory: string): (Entry | Skipped)[] {
  try {
    const names = readdirSync(directory).sort();
    return names.map((name) => inspect(directory, join(directory, name)));
  } catch (error) {
    return [skip(directory, error)];
  }
}

function inspect(directory: string, path: string): Entry | Skipped {
  try {
    const stats = statSync(path, { bigint: true });
    const entry = { path, id: `${stats.dev}:${stats.ino}`, isDirectory: false, bytes: Number(stats.size) };
    if (stats.isFile()) return entry;
    if (!stats.isDirectory()) return { path, reason: "pipe, socket or device" };
    const target = realpathSync.native(path);
    if (join(directory, sep).startsWith(join(target, sep))) return { path, reason: "link loop" };
    return { ...entry, path: target, isDirectory: true };
  } catch (error) {
    return skip(path, error);
  }
}

const buffer = Buffer.alloc(64 * 1024);

/** The text of a file, in small pieces. `onGuess` is called if some of it had to be read as Windows-1252. */
export function* readText(path: string, onGuess: () => void): Generator<string> {
  // Not blocking, in case a pipe has taken the file's place since it was listed.
  const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const read = (): Buffer => buffer.subarray(0, readSync(file, buffer));
  try {
    let bytes = read();
    const decode = decoderFor(bytes, onGuess);
    for (; bytes.length > 0; bytes = read()) {
      const text = decode(bytes);
      if (text.includes("\0")) throw Object.assign(new Error(`${path} is binary`), { code: "BINARY" });
      yield text;
    }
    yield decode();
  } finally {
    closeSync(file);
  }
}
