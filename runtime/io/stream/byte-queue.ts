import { Buffer } from "node:buffer";
import { Deque } from "../../../src/util/deque.js";

/** The bytes that have arrived and not been read, in the chunks that they came in. */
export class ByteQueue {
  size = 0;
  /** How many have been taken. */
  position = 0;
  private readonly chunks = new Deque<Buffer>();
  /** How much of the first chunk has been taken. */
  private offset = 0;
  /** The chunk that was last looked at, and the bytes before it, so that a search goes on where it stopped. */
  private cursor = 0;
  private beforeCursor = 0;

  push(chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.chunks.push(chunk);
    this.size += chunk.length;
  }

  /** The byte at `index`, if it has arrived. */
  at(index: number): number | undefined {
    if (index < 0 || index >= this.size) return undefined;
    return this.seek(index)[this.offset + index - this.beforeCursor];
  }

  /** The index of the first `byte` from `from` on, or -1. */
  indexOf(byte: number, from: number): number {
    while (from < this.size) {
      const chunk = this.seek(from);
      const base = this.beforeCursor - this.offset;
      const found = chunk.indexOf(byte, from - base);
      if (found >= 0) return base + found;
      from = base + chunk.length;
    }
    return -1;
  }

  /** Moves the cursor to the chunk that holds `index`, and returns that chunk. */
  private seek(index: number): Buffer {
    const { chunks } = this;
    const place = this.offset + index;
    while (place < this.beforeCursor) this.beforeCursor -= chunks.at(--this.cursor).length;
    while (place >= this.beforeCursor + chunks.at(this.cursor).length) {
      this.beforeCursor += chunks.at(this.cursor++).length;
    }
    return chunks.at(this.cursor);
  }

  /** Removes the first `count` bytes. They are copied only if they span chunks. */
  take(count: number): Buffer {
    this.size -= count;
    this.position += count;
    this.cursor = this.beforeCursor = 0;
    const first = this.takeFromFirst(count);
    if (first.length === count) return first;
    const parts = [first];
    for (let left = count - first.length; left > 0; left -= parts[parts.length - 1].length) {
      parts.push(this.takeFromFirst(left));
    }
    return Buffer.concat(parts, count);
  }

  private takeFromFirst(most: number): Buffer {
    const { offset } = this;
    const chunk = this.chunks.at(0);
    if (offset + most < chunk.length) {
      this.offset += most;
      return chunk.subarray(offset, this.offset);
    }
    this.offset = 0;
    this.chunks.shift();
    return offset === 0 ? chunk : chunk.subarray(offset);
  }
}
