// Turns the bytes of a file into text, in the encodings that people's files come in.
import { isUtf8 } from "node:buffer";

/** Takes the next bytes, or at the end none. A zero character in its result marks a binary file. */
type Decode = (bytes?: Buffer) => string;

const SAMPLE_BYTES = 4096;
/** In text with one character for each byte: a sequence of UTF-8, or else a byte that is not ASCII. */
const NOT_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
const windows1252 = new TextDecoder("windows-1252");

/** The decoder for a file that begins with `start`. `onGuess` hears of bytes that are not UTF-8. */
export function decoderFor(start: Buffer, onGuess: () => void): Decode {
  const utf16 = ["utf-16le", "utf-16be"].find((encoding) => isUtf16(start, encoding));
  if (utf16 !== undefined) {
    const decoder = new TextDecoder(utf16);
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
  }
  let unfinished = Buffer.alloc(0);
  return (bytes) => {
    if (bytes?.includes(0)) return "\0";
    const all = Buffer.concat([unfinished, bytes ?? Buffer.alloc(0)]);
    const end = bytes === undefined ? all.length : startOfLastSequence(all);
    unfinished = all.subarray(end);
    return decodeMixed(all.subarray(0, end), onGuess);
  };
}

/** By its byte-order mark, or else by its spaces and line ends, which have a zero byte and are rare in binary data. */
function isUtf16(start: Buffer, encoding: string): boolean {
  const sample = start.subarray(0, SAMPLE_BYTES);
  const text = new TextDecoder(encoding, { ignoreBOM: true }).decode(sample, { stream: true });
  if (text.startsWith("\ufeff")) return true;
  if (!sample.includes(0) || start.length % 2 !== 0 || /[^\P{Cc}\s]|[\p{Co}\p{Cn}\ufffd]/u.test(text)) return false;
  return /[\t\n\r ]/.test(text) || /^[ -~]+$/.test(text);
}

/** Where a sequence of UTF-8 begins that the next bytes may go on with. */
function startOfLastSequence(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3); at--) if (bytes[at] >= 0xc0) return at;
  return bytes.length;
}

/** What is valid UTF-8 is read as that, and any other byte as Windows-1252. So a file may be in either, or in both. */
function decodeMixed(bytes: Buffer, onGuess: () => void): string {
  if (isUtf8(bytes)) return bytes.toString();
  onGuess();
  return bytes.toString("latin1").replace(NOT_ASCII, (sequence) => {
    const part = Buffer.from(sequence, "latin1");
    // As a stream, since otherwise some versions of Node decode Windows-1252 as Latin-1.
    return isUtf8(part) ? part.toString() : windows1252.decode(part, { stream: true });
  });
}
