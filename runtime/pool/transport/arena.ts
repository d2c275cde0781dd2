// Shared memory for values that are too large for a slot. Copying into fresh pages takes some thirty times as long as
// copying into used ones, so the memory is kept and reused.
//
// Each thread has an arena, and alone takes and frees its blocks. A block belongs to one job from its spawn until it
// has settled. The slot's state word says who may touch it, as it does for the slot's own payload: the owner writes the
// arguments before `publish`, and the runner, which has read them by then, writes the result over them before `finish`.
// So the arena needs no atomic operation, and a death leaves nothing to repair.
//
// Blocks are cut from segments, each of which holds one size. So a small job never keeps a large block in use.

import { clearTimeout, setTimeout } from "../timers.js";
import type { BufferRegistry, RegisteredBuffer } from "./buffer-registry.js";

/** A larger block has a segment to itself. */
export const SEGMENT_BYTES = 512 * 1024;
const SMALLEST_CLASS = 9;
/** Unused segments are kept for one to two of these periods, and no more bytes of them than this. */
const TRIM_MS = 500;
const MOST_IDLE_BYTES = 64 * 1024 * 1024;

/** A power of two, and an eighth for what comes with an array of just that size. Untouched pages cost no memory. */
export const blockBytes = (sizeClass: number): number => Math.min((1 << (sizeClass - 3)) * 9, 2 ** 32);

interface Segment {
  readonly registered: RegisteredBuffer;
  readonly sizeClass: number;
  blocksInUse: number;
  usedSinceTrim: boolean;
}

/** A part of a segment. */
export interface Block {
  readonly segment: Segment;
  readonly bytes: Uint8Array;
}

/** The blocks of one thread. */
export class Arena {
  blocksInUse = 0;
  /** By size class. The last to be freed is the first to be taken, as it may still be in the cache. */
  private readonly freeLists: Block[][] = [];
  private readonly idle = new Set<Segment>();
  private idleBytes = 0;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(
    private readonly bufferRegistry: BufferRegistry,
    private readonly allocateSegment: (byteLength: number) => SharedArrayBuffer,
  ) {}

  take(byteLength: number): Block {
    const sizeClass = Math.max(SMALLEST_CLASS, 32 - Math.clz32(Math.ceil(byteLength / 1.125) - 1));
    if (!this.freeLists[sizeClass]?.length) this.addSegment(sizeClass);
    const block = this.freeLists[sizeClass].pop() as Block;
    const { segment } = block;
    if (segment.blocksInUse++ === 0) this.leaveIdle(segment);
    segment.usedSinceTrim = true;
    this.blocksInUse++;
    return block;
  }

  free(block: Block): void {
    const { segment } = block;
    this.blocksInUse--;
    this.freeLists[segment.sizeClass].push(block);
    if (--segment.blocksInUse > 0) return;
    this.idle.add(segment);
    this.idleBytes += segment.registered.bytes.length;
    // The timer alone would not do, as a thread that is driven synchronously never gets to it.
    if (this.idleBytes > MOST_IDLE_BYTES) this.release([segment]);
    else if (this.timer === undefined) this.trimLater();
  }

  /** Gives up every segment that is not in use. */
  releaseIdle(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.release([...this.idle]);
  }

  private trimLater(): void {
    this.timer = setTimeout(() => {
      this.timer = undefined;
      this.release([...this.idle].filter((segment) => !segment.usedSinceTrim));
      for (const segment of this.idle) segment.usedSinceTrim = false;
      if (this.idle.size > 0) this.trimLater();
    }, TRIM_MS);
    this.timer.unref?.();
  }

  private release(segments: Segment[]): void {
    const gone = new Set(segments);
    for (const sizeClass of new Set(segments.map((segment) => segment.sizeClass))) {
      this.freeLists[sizeClass] = this.freeLists[sizeClass].filter(({ segment }) => !gone.has(segment));
    }
    for (const segment of segments) {
      this.leaveIdle(segment);
      this.bufferRegistry.release(segment.registered);
    }
  }

  private leaveIdle(segment: Segment): void {
    if (this.idle.delete(segment)) this.idleBytes -= segment.registered.bytes.length;
  }

  private addSegment(sizeClass: number): void {
    const size = blockBytes(sizeClass);
    const count = Math.max(1, Math.floor(SEGMENT_BYTES / size));
    const registered = this.bufferRegistry.acquire(this.allocateSegment(count * size));
    const segment: Segment = { registered, sizeClass, blocksInUse: 0, usedSinceTrim: true };
    this.freeLists[sizeClass] = Array.from({ length: count }, (_, i) => ({
      segment,
      bytes: registered.bytes.subarray((count - 1 - i) * size, (count - i) * size),
    }));
  }
}
