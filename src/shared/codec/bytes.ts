// Numbers and strings as bytes.

import { Tag } from "./format.js";

/** From this length on, the platform's routines for strings repay the cost of calling them. */
const LONG_STRING = 64;
/** Shared memory is copied a word at a time only between aligned places, and otherwise five times as slowly. */
const ALIGNMENT = 8;
const LONG_BLOCK = 256;
/** From this length on, Node's `fill` pays: unlike `set`, it copies shared memory as fast as any other. */
const HUGE_BLOCK = 16 * 1024;
const LONE_SURROGATE = /\p{Surrogate}/u;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;

const float = /* @__PURE__ */ new Float64Array(1);
const floatBytes = /* @__PURE__ */ new Uint8Array(float.buffer);
/** By length: room for the code units of a short string. */
const unitLists: number[][] = [];
let utf8Encoder: TextEncoder | undefined;
let utf8Decoder: TextDecoder | undefined;

/** What the codec uses of Node's `Buffer`. */
interface BufferClass {
  poolSize: number;
  isBuffer(value: unknown): boolean;
  /** A stand-in for a page lacks this. */
  copyBytesFrom?: unknown;
  allocUnsafeSlow(length: number): { fill(bytes: Uint8Array): Uint8Array<ArrayBuffer> };
  from(
    buffer: ArrayBufferLike,
    byteOffset: number,
    length: number,
  ): {
    write(text: string, encoding: string): number;
    toString(encoding: string): string;
    fill(bytes: Uint8Array): void;
  };
}

/** Node's `Buffer`, where there is one. */
export const nodeBuffer = (): BufferClass | undefined =>
  (globalThis as { Buffer?: unknown }).Buffer as BufferClass | undefined;

/**
 * A collection frees hundreds of copies at once. If none above them is alive, glibc gives their memory back to the system,
 * and the page faults of the next copies take half the time of a job. So a spare block, whose pages are never touched,
 * stays alive among the newest.
 */
const spare: { block: unknown; copies: number } = { block: undefined, copies: 0 };
const COPIES_PER_SPARE = 16;
/** Larger ones would bring on more full collections than they save. */
const LARGEST_SPARE = 256 * 1024;

/** A copy in memory of its own, which is not cleared first as that of `slice` is. */
export function copyOf(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const buffers = bytes.length < HUGE_BLOCK ? undefined : nodeBuffer();
  if (buffers?.copyBytesFrom === undefined) return new Uint8Array(bytes);
  if (bytes.length <= LARGEST_SPARE && ++spare.copies % COPIES_PER_SPARE === 0)
    spare.block = buffers.allocUnsafeSlow(bytes.length);
  return new Uint8Array(buffers.allocUnsafeSlow(bytes.length).fill(bytes).buffer);
}

/** Where a writer's bytes go when they outgrow their buffer. */
export interface Allocator {
  /** Aligned room for `byteLength` bytes or more, or nothing to leave them on the heap. */
  allocate(byteLength: number): Uint8Array | undefined;
}

/** Appends to a buffer that grows. */
export class ByteWriter {
  length = 0;
  /** It takes no more bytes than it must, even where more would be faster to copy. */
  compact = false;
  /** `bytes` is a buffer of the writer's own. */
  protected onHeap = false;

  constructor(
    public bytes: Uint8Array,
    private readonly allocator?: Allocator,
  ) {}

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
    this.reserve(8);
    const { bytes, length } = this;
    float[0] = value;
    for (let i = 0; i < 8; i++) bytes[length + i] = floatBytes[i];
    this.length += 8;
  }

  block(bytes: Uint8Array): void {
    const at = this.beginBlock(bytes.length);
    const buffers = bytes.length < HUGE_BLOCK ? undefined : nodeBuffer();
    if (buffers?.copyBytesFrom === undefined) this.bytes.set(bytes, at);
    else buffers.from(this.bytes.buffer, this.bytes.byteOffset + at, bytes.length).fill(bytes);
  }

  string(text: string): void {
    if (text.length >= LONG_STRING && this.longString(text)) return;
    this.byte(Tag.CodeUnits);
    this.count(text.length);
    this.reserve(text.length);
    const { bytes, length } = this;
    let i = 0;
    for (; i < text.length && text.charCodeAt(i) <= 0x7f; i++) bytes[length + i] = text.charCodeAt(i);
    this.length += i;
    for (; i < text.length; i++) this.count(text.charCodeAt(i));
  }

  /** Says whether the platform could write it. An engine keeps a string as Latin-1 or UTF-16, so those are a copy. */
  private longString(text: string): boolean {
    const buffers = nodeBuffer();
    const wide = BEYOND_LATIN1.test(text);
    if (buffers !== undefined && !(wide && this.compact)) {
      const byteLength = wide ? 2 * text.length : text.length;
      this.byte(wide ? Tag.Utf16 : Tag.Latin1);
      const at = this.beginBlock(byteLength);
      buffers.from(this.bytes.buffer, this.bytes.byteOffset + at, byteLength).write(text, wide ? "utf16le" : "latin1");
      return true;
    }
    // UTF-8 cannot hold half of a surrogate pair.
    if (wide && LONE_SURROGATE.test(text)) return false;
    utf8Encoder ??= new TextEncoder();
    this.byte(Tag.Utf8);
    this.block(utf8Encoder.encode(text));
    return true;
  }

  /** Writes a length, and sets that many bytes aside. Returns where they begin. */
  private beginBlock(byteLength: number): number {
    this.count(byteLength);
    // Leading zeros pad the count.
    while (byteLength >= LONG_BLOCK && !this.compact && this.length % ALIGNMENT !== 0) {
      this.bytes[this.length - 1] |= 0x80;
      this.byte(0);
    }
    this.reserve(byteLength);
    this.length += byteLength;
    return this.length - byteLength;
  }

  private reserve(more: number): void {
    if (this.length + more > this.bytes.length) this.moveTo(this.length + more);
  }

  /** Moves the bytes to a buffer with room for `byteLength`. */
  moveTo(byteLength: number): void {
    const given = this.allocator?.allocate(byteLength);
    const grown = given ?? new Uint8Array(Math.max(this.bytes.length * 2, byteLength + 64));
    grown.set(this.bytes.subarray(0, this.length));
    this.bytes = grown;
    this.onHeap = given === undefined;
  }
}

/** The error for bytes that no writer can have made. */
export function malformed(what: string): Error {
  return new RangeError(`The encoded value is malformed: ${what}.`);
}

/** Reads what a `ByteWriter` wrote. Nothing is made before its bytes are known to be there. */
export class ByteReader {
  constructor(
    private readonly bytes: Uint8Array,
    private at: number,
  ) {}

  byte(): number {
    const byte = this.bytes[this.at++];
    if (byte === undefined) throw malformed("it ends too early");
    return byte;
  }

  /** Whether every byte has been read. */
  get atEnd(): boolean {
    return this.at === this.bytes.length;
  }

  /** A count of things that follow, each of a byte or more. */
  protected length(): number {
    const length = this.count();
    if (length > this.bytes.length - this.at) throw malformed("it ends too early");
    return length;
  }

  count(): number {
    const first = this.byte();
    if (first <= 0x7f) return first;
    let value = first & 0x7f;
    for (let scale = 0x80; ; scale *= 0x80) {
      const byte = this.byte();
      if ((byte & 0x7f) !== 0) value += (byte & 0x7f) * scale;
      if (byte <= 0x7f) return value;
    }
  }

  float(): number {
    for (let i = 0; i < 8; i++) floatBytes[i] = this.byte();
    return float[0];
  }

  /** A copy, in unshared memory. */
  block(): Uint8Array {
    const length = this.length();
    this.at += length;
    return copyOf(this.bytes.subarray(this.at - length, this.at));
  }

  string(tag: number = this.byte()): string {
    if (tag === Tag.CodeUnits) return this.codeUnits(this.length());
    if (tag === Tag.Latin1 || tag === Tag.Utf16) return this.rawString(tag === Tag.Utf16);
    if (tag !== Tag.Utf8) throw malformed("a string is missing");
    utf8Decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
    return utf8Decoder.decode(this.block());
  }

  private codeUnits(length: number): string {
    if (length >= LONG_STRING) return Array.from({ length }, () => String.fromCharCode(this.count())).join("");
    unitLists[length] ??= Array.from({ length }, () => 0);
    const units = unitLists[length];
    for (let i = 0; i < length; i++) units[i] = this.count();
    return String.fromCharCode.apply(null, units);
  }

  private rawString(wide: boolean): string {
    const { bytes } = this;
    const byteLength = this.length();
    const start = this.at;
    this.at += byteLength;
    const raw = nodeBuffer()?.from(bytes.buffer, bytes.byteOffset + start, byteLength);
    if (raw !== undefined) return raw.toString(wide ? "utf16le" : "latin1");
    // A page may have a stand-in for Buffer that its workers lack.
    let text = "";
    for (let at = start; at < this.at; at += wide ? 2 : 1) {
      text += String.fromCharCode(wide ? bytes[at] | (bytes[at + 1] << 8) : bytes[at]);
    }
    return text;
  }
}
