// A SharedArrayBuffer can only reach another thread in a message, but nobody knows which worker will claim a job.
// So a job's owner posts each buffer to all workers once, under an id, and the job refers to that. When no job has
// used it for a moment, the workers are told to let it go.
//
// Arguments that are too large for a slot go the same way: into a parcel, a part of a buffer that is shared like that.

import { clearTimeout, setTimeout } from "#host";
import type { Board } from "../shared/shared-state.js";
import { Reclaimer } from "./gc-pressure.js";
import type { Mesh } from "./ports.js";

const CHUNK_BYTES = 256 * 1024;
/** Unused buffers are kept for the next job, but no longer, no more of them, and no more bytes than this. */
const LINGER_MS = 100;
const MOST_IDLE = 64;
const MOST_IDLE_BYTES = 64 * 1024 * 1024;

/** A buffer that the workers know by its id. */
export interface Share {
  readonly id: number;
  readonly bytes: Uint8Array<SharedArrayBuffer>;
  /** It is the pool's own, for parcels. */
  readonly isChunk: boolean;
  uses: number;
}

/** The buffers that this thread lends to the workers, and those that it has been lent. */
export class Shares {
  private readonly lent = new Map<SharedArrayBuffer, Share>();
  private readonly idle = new Set<Share>();
  private idleBytes = 0;
  private sweep: ReturnType<typeof setTimeout> | undefined = undefined;
  private chunk: Share | undefined = undefined;
  private chunkUsed = 0;
  private readonly borrowed = new Map<number, { bytes: Uint8Array<SharedArrayBuffer>; from: number }>();
  /** The buffers that a `Reclaimer` has heard of, or will from another thread. */
  private readonly known = new WeakSet<SharedArrayBuffer>();
  private readonly reclaimer = new Reclaimer();

  constructor(
    private readonly board: Board,
    private readonly thread: number,
    private readonly mesh: Mesh,
  ) {
    mesh.on("share", ({ id, buffer }, from) => {
      this.known.add(buffer);
      this.borrowed.set(id, { bytes: new Uint8Array(buffer), from });
    });
    mesh.on("unshare", ({ ids, newBytes }) => this.letGo(ids, newBytes));
  }

  /** The buffer with this id, unless its letter is still on the way. */
  find(id: number): Uint8Array<SharedArrayBuffer> | undefined {
    return this.borrowed.get(id)?.bytes;
  }

  /** Lends `buffer` until `giveBack`. */
  lend(buffer: SharedArrayBuffer): Share {
    return this.use(this.lent.get(buffer) ?? this.register(buffer, false));
  }

  /** Lends `byteLength` bytes of shared memory until `giveBack`. The offset is a multiple of 8. */
  parcel(byteLength: number): { share: Share; offset: number } {
    if (this.chunk?.uses === 0) this.chunkUsed = 0;
    if (this.chunk === undefined || this.chunkUsed + byteLength > this.chunk.bytes.length) {
      this.chunk = this.findChunk(Math.ceil(byteLength / CHUNK_BYTES) * CHUNK_BYTES);
      this.chunkUsed = 0;
    }
    const offset = this.chunkUsed;
    this.chunkUsed += Math.ceil(byteLength / 8) * 8;
    return { share: this.use(this.chunk), offset };
  }

  giveBack(share: Share): void {
    if (--share.uses > 0) return;
    this.idle.add(share);
    this.idleBytes += share.bytes.length;
    // The timer alone would not do, as a thread that is driven synchronously never gets to it.
    if (this.idle.size > MOST_IDLE || this.idleBytes > MOST_IDLE_BYTES) this.releaseIdle();
    else if (this.sweep === undefined) {
      this.sweep = setTimeout(() => this.releaseIdle(), LINGER_MS);
      this.sweep.unref?.();
    }
  }

  /** Tells a new worker of all that is lent. */
  introduce(thread: number): void {
    for (const [buffer, { id }] of this.lent) this.mesh.send(thread, "share", { id, buffer });
  }

  /** Lets go of what a dead worker lent. */
  forget(thread: number): void {
    const ids = [...this.borrowed].flatMap(([id, { from }]) => (from === thread ? id : []));
    this.letGo(ids, 0);
  }

  releaseIdle(): void {
    clearTimeout(this.sweep);
    this.sweep = undefined;
    if (this.idle.size === 0) return;
    const ids: number[] = [];
    let newBytes = 0;
    for (const share of this.idle) {
      const { buffer } = share.bytes;
      ids.push(share.id);
      if (!this.known.has(buffer)) newBytes += buffer.byteLength;
      this.known.add(buffer);
      this.lent.delete(buffer);
      if (share === this.chunk) this.chunk = undefined;
    }
    this.idle.clear();
    this.idleBytes = 0;
    this.mesh.sendToWorkers("unshare", { ids, newBytes });
    this.letGo(ids, newBytes);
  }

  private letGo(ids: number[], newBytes: number): void {
    let bytes = 0;
    for (const id of ids) {
      bytes += this.find(id)?.length ?? 0;
      this.borrowed.delete(id);
    }
    this.reclaimer.released(bytes, newBytes);
  }

  private use(share: Share): Share {
    if (share.uses++ === 0 && this.idle.delete(share)) this.idleBytes -= share.bytes.length;
    return share;
  }

  private findChunk(byteLength: number): Share {
    for (const share of this.idle) if (share.isChunk && share.bytes.length >= byteLength) return share;
    return this.register(new SharedArrayBuffer(byteLength), true);
  }

  private register(buffer: SharedArrayBuffer, isChunk: boolean): Share {
    // Zero means "no buffer".
    const id = this.board.shareIds.increment() || this.board.shareIds.increment();
    const share = { id, bytes: new Uint8Array(buffer), isChunk, uses: 0 };
    this.lent.set(buffer, share);
    this.borrowed.set(id, { bytes: share.bytes, from: this.thread });
    this.mesh.sendToWorkers("share", { id, buffer });
    return share;
  }
}
