// Reads directories and text files, and says why when one cannot be counted.
import { closeSync, constants, openSync, readdirSync, readSync, realpathSync, statSync } from "node:fs";
import { join, sep } from "node:path";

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
  ERR_ENCODING_INVALID_ENCODED_DATA: "not UTF-8 or UTF-16",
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

/** The text of a file, in small pieces. It is UTF-8 unless a byte-order mark says UTF-16; other encodings throw. */
export function* readText(path: string): Generator<string> {
  // Not blocking, in case a pipe has taken the file's place since it was listed.
  const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const read = (): Buffer => buffer.subarray(0, readSync(file, buffer));
  try {
    let bytes = read();
    const mark = bytes.toString("hex", 0, 2);
    const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
    const decoder = new TextDecoder(encoding, { fatal: true });
    for (; bytes.length > 0; bytes = read()) {
      // Zero bytes are part of ordinary UTF-16, so there only a zero character marks a binary file.
      const text = encoding === "utf-8" && bytes.includes(0) ? "\0" : decoder.decode(bytes, { stream: true });
      if (text.includes("\0")) throw Object.assign(new Error(`${path} is binary`), { code: "BINARY" });
      yield text;
    }
    yield decoder.decode();
  } finally {
    closeSync(file);
  }
}
