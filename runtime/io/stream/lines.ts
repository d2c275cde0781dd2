// Where a line ends. Lines are cut as bytes and decoded whole, so a character that is split between chunks is no
// matter.

import type { Buffer } from "node:buffer";
import { withCode } from "../errors.js";
import type { ByteQueue } from "./byte-queue.js";
import { decodeLine, findMark, type Mark, refuseUnmarkedUtf16 } from "./encodings.js";

const LF = 0x0a;
const CR = 0x0d;

/** The options of one read of a line, checked. */
export interface LineSettings {
  readonly maxBytes: number;
  readonly encoding: string | undefined;
}

/** Cuts the lines of one stream, and remembers what its beginning has shown. */
export class LineCutter {
  private mark: Mark | undefined = undefined;
  /** The stream's first line had CRs and no LF, as far as a line may go. So CR ends its lines, as on old Macs. */
  private endsWithCr = false;
  /** The position in the stream at which an LF would be the second half of a CRLF that has ended a line. */
  private afterCr = -1;
  /** No line ends before this position in the stream. It spares a line that trickles in a search from its start. */
  private searched = 0;
  private encoding = "utf-8";
  /** The bytes in a code unit, and the place of the low one among them. */
  private width = 1;
  private low = 0;
  /** Where the text lies in the line that was last measured. */
  private start = 0;
  private end = 0;

  constructor(private readonly bytes: ByteQueue) {}

  /** How many bytes the next line has, with its ending. 0 if it is not whole yet or, once `ended`, if there is none. */
  measure(ended: boolean, { maxBytes, encoding }: LineSettings): number {
    const { bytes } = this;
    const isFirst = bytes.position === 0;
    if (isFirst) {
      const mark = findMark(bytes, ended);
      if (mark === "incomplete") return 0;
      this.mark = mark;
    }
    this.use(this.mark?.encoding ?? encoding ?? "utf-8");
    const { width } = this;
    const skipsLf = bytes.position === this.afterCr && this.has(LF, 0);
    const start = skipsLf ? width : isFirst ? (this.mark?.bytes.length ?? 0) : 0;
    let ending = this.findEnding(start);
    let end = ending < 0 ? bytes.size : ending;
    if (ending >= 0 || !ended) end = this.beforeCr(start, end);
    let tooLong = end - start > maxBytes;
    if (ending < 0 && !ended && !tooLong) return 0;

    if (isFirst && this.mark === undefined && encoding === undefined) refuseUnmarkedUtf16(bytes);
    const firstCr = isFirst && (ending < 0 || tooLong) ? this.find(CR, start) : -1;
    if (firstCr >= 0 && firstCr - start <= maxBytes) {
      this.endsWithCr = true;
      this.searched = 0;
      ending = end = firstCr;
      tooLong = false;
    }
    if (tooLong) {
      const message = `A line is longer than ${maxBytes} bytes. If that is to be expected, raise maxBytes.`;
      throw withCode("ERR_LINE_TOO_LONG", new RangeError(message));
    }
    this.start = start;
    this.end = end;
    if (ending < 0) return end > start ? end : 0;
    return ending + width;
  }

  /** The text of the line that `measure` has just given the length of, and that has been taken. */
  decode(line: Buffer): string {
    if (this.endsWithCr && line[this.end + this.low] === CR) this.afterCr = this.bytes.position;
    return decodeLine(line.subarray(this.start, this.end), this.encoding);
  }

  private use(encoding: string): void {
    if (encoding === this.encoding) return;
    this.encoding = encoding;
    this.width = encoding.startsWith("utf-16") ? 2 : 1;
    this.low = encoding === "utf-16be" ? 1 : 0;
    this.searched = 0;
  }

  /** Leaves out a CR before `end`, and half a code unit, which may be the beginning of the ending. */
  private beforeCr(start: number, end: number): number {
    const whole = end - (end % this.width);
    return whole > start && this.has(CR, whole - this.width) ? whole - this.width : whole;
  }

  /** The index of the code unit that ends the line, or -1. */
  private findEnding(start: number): number {
    const { position, size } = this.bytes;
    const from = Math.max(start, this.searched - position);
    let ending = -1;
    if (!this.endsWithCr) ending = this.find(LF, from);
    else {
      // One unit at a time, since a search for an LF would pass every line that has arrived.
      for (let at = from - (from % this.width); at < size && ending < 0; at += this.width) {
        if (this.has(CR, at) || this.has(LF, at)) ending = at;
      }
    }
    if (ending < 0) this.searched = position + size - (size % this.width);
    return ending;
  }

  private find(code: number, from: number): number {
    for (let at = this.bytes.indexOf(code, from); at >= 0; at = this.bytes.indexOf(code, at + 1)) {
      if (at % this.width === this.low && this.has(code, at - this.low)) return at - this.low;
    }
    return -1;
  }

  /** Whether the code unit at `index` has arrived, and is `code`. */
  private has(code: number, index: number): boolean {
    const { bytes, low } = this;
    return bytes.at(index + low) === code && (this.width === 1 || bytes.at(index + 1 - low) === 0);
  }
}
