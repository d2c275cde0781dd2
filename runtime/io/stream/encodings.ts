// Which encoding a text has, and how its bytes become a string.

import { type Buffer, isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import { show } from "../../../src/util/checks.js";
import { withCode } from "../errors.js";
import type { ByteQueue } from "./byte-queue.js";

/** What a decoder puts in the place of bytes that make no sense. */
const REPLACEMENT = "\ufffd";
const INVALID = "ERR_ENCODING_INVALID_ENCODED_DATA";
const SAMPLE_BYTES = 256;
const LF = 0x0a;
/** The high byte of Latin, Greek, Cyrillic, Hebrew and Arabic letters in UTF-16. In UTF-8 text it is a rare one. */
const HIGHEST_ALPHABET = 6;

/** Node's names that the Encoding Standard lacks. */
const NODE_NAMES: Readonly<Record<string, string>> = { utf16le: "utf-16le", ucs2: "utf-16le" };

/** A byte-order mark. */
export interface Mark {
  readonly encoding: string;
  readonly bytes: readonly number[];
}

/** The longer of two that begin alike comes first. */
const MARKS: readonly Mark[] = [
  { encoding: "utf-8", bytes: [0xef, 0xbb, 0xbf] },
  { encoding: "utf-32", bytes: [0xff, 0xfe, 0, 0] },
  { encoding: "utf-32", bytes: [0, 0, 0xfe, 0xff] },
  { encoding: "utf-16le", bytes: [0xff, 0xfe] },
  { encoding: "utf-16be", bytes: [0xfe, 0xff] },
];

/** By each label that has been asked for, and by its standard name. */
const decoders = new Map<string, TextDecoder>();

function decoderFor(label: string): TextDecoder {
  const decoder = decoders.get(label) ?? new TextDecoder(label, { fatal: true, ignoreBOM: true });
  decoders.set(label, decoder);
  return decoder;
}

/** The standard name of the encoding that `label` names. */
export function checkEncoding(label: string, what: string): string {
  try {
    return decoderFor(Object.hasOwn(NODE_NAMES, label) ? NODE_NAMES[label] : label).encoding;
  } catch (cause) {
    const message = `${what} must be one that TextDecoder knows, such as "utf-16le" or "windows-1252", not ${show(label)}.`;
    throw new RangeError(message, { cause });
  }
}

/** The mark that a stream begins with, or `"incomplete"` while its first bytes may yet become one. */
export function findMark(bytes: ByteQueue, ended: boolean): Mark | "incomplete" | undefined {
  for (const mark of MARKS) {
    if (!mark.bytes.every((byte, index) => index >= bytes.size || bytes.at(index) === byte)) continue;
    if (bytes.size < mark.bytes.length) {
      if (ended) continue;
      return "incomplete";
    }
    if (mark.encoding !== "utf-32") return mark;
    throw withCode(INVALID, new TypeError("This text is UTF-32, which no encoding option reads. Save it as UTF-8."));
  }
  return undefined;
}

/**
 * Throws if a stream without a mark begins as UTF-16 does. Much of that is valid UTF-8, and would be misread in
 * silence.
 */
export function refuseUnmarkedUtf16(bytes: ByteQueue): void {
  const encoding = looksLikeUtf16(bytes, 1) ? "utf-16le" : looksLikeUtf16(bytes, 0) ? "utf-16be" : undefined;
  if (encoding === undefined) return;
  const message =
    `This text looks like UTF-16 without a byte-order mark. Read it with { encoding: "${encoding}" }, ` +
    'or with { encoding: "utf-8" } if it is that after all.';
  throw withCode(INVALID, new TypeError(message));
}

/** `high` is the place of the high byte in a code unit. */
function looksLikeUtf16(bytes: ByteQueue, high: 0 | 1): boolean {
  const units = Math.min(bytes.size, SAMPLE_BYTES) >> 1;
  let newlines = 0;
  let halfNewlines = 0;
  // Only the first line that has any text counts here, as binary data may follow a line of UTF-8.
  const firstLine = { units: 0, letters: 0, ended: false };
  for (let unit = 0; unit < units; unit++) {
    const [upper, lower] = [high, 1 - high].map((place) => bytes.at(2 * unit + place) as number);
    if (upper === 0 && lower === 0) return false;
    if (upper === 0 && lower === LF) {
      newlines++;
      firstLine.ended = firstLine.units > 0;
    } else if (upper === LF || lower === LF) {
      if (newlines === 0) return false;
      halfNewlines++;
    } else if (!firstLine.ended) {
      firstLine.units++;
      if (upper <= HIGHEST_ALPHABET) firstLine.letters++;
    }
  }
  return newlines > halfNewlines + 1 || (units >= 2 && firstLine.letters > firstLine.units / 2);
}

/** The text of one line. */
export function decodeLine(line: Buffer, encoding: string): string {
  if (encoding === "utf-8") {
    const text = line.toString();
    if (!text.includes(REPLACEMENT) || isUtf8(line)) return text;
    throw invalidLineError(line, text, "UTF-8");
  }
  const decoder = decoderFor(encoding);
  try {
    // As a stream, since otherwise some versions of Node decode Windows-1252 as Latin-1.
    return decoder.decode(line, { stream: true }) + decoder.decode();
  } catch {
    // It may have kept a part of the line.
    decoders.delete(encoding);
    throw invalidLineError(line, new TextDecoder(encoding).decode(line), encoding);
  }
}

function invalidLineError(bytes: Buffer, text: string, encoding: string): Error {
  const message =
    `The line ${show(text)} is not ${encoding}. Say what it is, as in { encoding: "windows-1252" } or ` +
    `{ encoding: "utf-16le" }, or decode this error's bytes.`;
  return withCode(INVALID, Object.assign(new TypeError(message), { bytes }));
}
