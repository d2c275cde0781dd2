import { Buffer } from "node:buffer";
import { Deque } from "../../src/future/deque.js";

const NEWLINE = 0x0a;

/** The bytes that have arrived and not been read, in the chunks that they came in. */
export class ByteQueue {
  size = 0;
  /** How many have been taken. */
  position = 0;
  private readonly chunks = new Deque<Buffer>();
  /** How much of the first chunk has been taken. */
  private offset = 0;
  /** The leading chunks that hold no newline, so that a line which trickles in is searched once. */
  private searchedChunks = 0;
  private searchedBytes = 0;

  push(chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.chunks.push(chunk);
    this.size += chunk.length;
  }

  /** The byte at `index`, which is less than `size`. */
  at(index: number): number {
    const { chunks } = this;
    if (index === this.size - 1) return chunks.at(chunks.size - 1).at(-1) as number;
    let place = 0;
    for (index += this.offset; index >= chunks.at(place).length; place++) index -= chunks.at(place).length;
    return chunks.at(place)[index];
  }

  /** The index of the first newline, or -1. */
  findNewline(): number {
    for (; this.searchedChunks < this.chunks.size; this.searchedChunks++) {
      const chunk = this.chunks.at(this.searchedChunks);
      const start = this.searchedChunks === 0 ? this.offset : 0;
      const found = chunk.indexOf(NEWLINE, start);
      if (found >= 0) return this.searchedBytes + found - start;
      this.searchedBytes += chunk.length - start;
    }
    return -1;
  }

  /** Removes the first `count` bytes. They are copied only if they span chunks. */
  take(count: number): Buffer {
    this.size -= count;
    this.position += count;
    this.searchedChunks = this.searchedBytes = 0;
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
