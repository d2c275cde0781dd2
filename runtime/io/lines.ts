// Where a line ends. Lines are cut as bytes and decoded whole, so a character that is split between chunks is no matter.

import { type Buffer, isUtf8 } from "node:buffer";
import { show } from "../../src/future/errors.js";
import type { ByteQueue } from "./byte-queue.js";
import { withCode } from "./errors.js";

const LF = 0x0a;
const CR = 0x0d;
/** What a decoder puts in the place of bytes that make no sense. */
const REPLACEMENT = "\ufffd";
const NOT_UTF8 = "ERR_ENCODING_INVALID_ENCODED_DATA";
const UTF8_MARK = [0xef, 0xbb, 0xbf];
const UTF16_MARKS = [
  [0xff, 0xfe],
  [0xfe, 0xff],
];

/** Whether the stream begins with `mark`, or with as much of it as has arrived. */
function mayBeginWith(bytes: ByteQueue, mark: number[]): boolean {
  return bytes.position === 0 && mark.every((byte, index) => index >= bytes.size || bytes.at(index) === byte);
}

/** How many bytes the next line has, with its ending. 0 if it is not whole yet or, once `ended`, if there is none. */
export function measureLine(bytes: ByteQueue, ended: boolean, maxBytes: number): number {
  if (bytes.size >= 2 && UTF16_MARKS.some((mark) => mayBeginWith(bytes, mark))) throw utf16Error();
  const marked = mayBeginWith(bytes, UTF8_MARK);
  if (marked && bytes.size < UTF8_MARK.length && !ended) return 0;
  const start = marked && bytes.size >= UTF8_MARK.length ? UTF8_MARK.length : 0;
  const newline = bytes.findNewline();
  const end = newline < 0 ? bytes.size : newline;
  const excess = end - start - maxBytes;
  // One byte too many may be the first half of the ending.
  if (excess > 1 || (excess === 1 && (bytes.at(end - 1) !== CR || (newline < 0 && ended)))) {
    const message = `A line is longer than ${maxBytes} bytes. If that is to be expected, raise maxBytes.`;
    throw withCode("ERR_LINE_TOO_LONG", new RangeError(message));
  }
  if (newline >= 0) return newline + 1;
  return ended && end > start ? end : 0;
}

/** The text of a line, without its ending or, if it is the `first`, a byte-order mark. */
export function decodeLine(line: Buffer, first: boolean): string {
  const start = first && UTF8_MARK.every((byte, index) => line[index] === byte) ? UTF8_MARK.length : 0;
  let end = line.length;
  if (line[end - 1] === LF) end -= line[end - 2] === CR ? 2 : 1;
  const text = line.toString("utf8", start, end);
  if (!text.includes(REPLACEMENT) || isUtf8(line)) return text;
  const error = new TypeError(`The line ${show(text)} is not UTF-8. Convert the text, or decode this error's bytes.`);
  throw withCode(NOT_UTF8, Object.assign(error, { bytes: line.subarray(start, end) }));
}

function utf16Error(): Error {
  const message =
    "This text is UTF-16, by its byte-order mark, and lines are read as UTF-8. Save it as UTF-8, or pipe it " +
    "through a TextDecoderStream first.";
  return withCode(NOT_UTF8, new TypeError(message));
}
