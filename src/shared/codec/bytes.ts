// Numbers and strings as bytes.

import { Tag } from "./format.js";

/** From this length on, the platform's UTF-8 routines repay the cost of calling them. */
const LONG_STRING = 64;
const LONE_SURROGATE = /\p{Surrogate}/u;

const float = /* @__PURE__ */ new Float64Array(1);
const floatBytes = /* @__PURE__ */ new Uint8Array(float.buffer);
let utf8Encoder: TextEncoder | undefined;
let utf8Decoder: TextDecoder | undefined;

/** Appends to a buffer that grows. */
export class ByteWriter {
  length = 0;

  constructor(public bytes: Uint8Array) {}

  byte(value: number): void {
    if (this.length === this.bytes.length) this.reserve(1);
    this.bytes[this.length++] = value;
  }

  /** A whole number from 0 up, seven bits a byte. */
  count(value: number): void {
    for (; value > 0x7f; value = Math.floor(value / 0x80)) this.byte((value & 0x7f) | 0x80);
    this.byte(value);
  }

  float(value: number): void {
    float[0] = value;
    for (let i = 0; i < 8; i++) this.byte(floatBytes[i]);
  }

  block(bytes: Uint8Array): void {
    this.count(bytes.length);
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  string(text: string): void {
    // UTF-8 cannot hold half of a surrogate pair.
    if (text.length >= LONG_STRING && !LONE_SURROGATE.test(text)) {
      utf8Encoder ??= new TextEncoder();
      this.byte(Tag.Utf8);
      this.block(utf8Encoder.encode(text));
      return;
    }
    this.byte(Tag.CodeUnits);
    this.count(text.length);
    for (let i = 0; i < text.length; i++) this.count(text.charCodeAt(i));
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const grown = new Uint8Array(Math.max(this.bytes.length * 2, this.length + more + 64));
    grown.set(this.bytes.subarray(0, this.length));
    this.bytes = grown;
  }
}

/** Reads what a `ByteWriter` wrote. */
export class ByteReader {
  constructor(
    private readonly bytes: Uint8Array,
    private at: number,
  ) {}

  byte(): number {
    return this.bytes[this.at++];
  }

  count(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (!(byte > 0x7f)) return value;
    }
  }

  float(): number {
    for (let i = 0; i < 8; i++) floatBytes[i] = this.byte();
    return float[0];
  }

  /** A copy, in unshared memory. */
  block(): Uint8Array {
    const length = this.count();
    this.at += length;
    return this.bytes.slice(this.at - length, this.at);
  }

  string(tag: number = this.byte()): string {
    if (tag === Tag.Utf8) {
      utf8Decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
      return utf8Decoder.decode(this.block());
    }
    let text = "";
    for (let left = this.count(); left > 0; left--) text += String.fromCharCode(this.count());
    return text;
  }
}
