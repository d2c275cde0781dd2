// A SharedArrayBuffer can only reach another thread in a message, but nobody knows which worker will claim a job.
// So a job's owner posts each buffer to all workers once, under an id, and the job refers to that. When no job has
// used it for a moment, the workers are told to let it go.

import type { SharedState } from "../shared/shared-state.js";
import { clearTimeout, setTimeout } from "../timers.js";
import type { Ports } from "./ports.js";

/** Unused buffers are kept for the next job, but no longer, no more of them, and no more bytes than this. */
const LINGER_MS = 100;
const MOST_IDLE = 64;
const MOST_IDLE_BYTES = 64 * 1024 * 1024;

/** A buffer that the workers know by its id. */
export interface RegisteredBuffer {
  readonly id: number;
  readonly bytes: Uint8Array<SharedArrayBuffer>;
  uses: number;
}

/** The buffers that this thread lends to the workers, and those that it has been lent. */
export class BufferRegistry {
  private readonly held = new Map<SharedArrayBuffer, RegisteredBuffer>();
  private readonly idle = new Set<RegisteredBuffer>();
  private idleBytes = 0;
  private sweep: ReturnType<typeof setTimeout> | undefined = undefined;
  private readonly received = new Map<number, { bytes: Uint8Array<SharedArrayBuffer>; from: number }>();

  constructor(
    private readonly sharedState: SharedState,
    private readonly thread: number,
    private readonly ports: Ports,
  ) {
    ports.on("register", ({ id, buffer }, from) => {
      ports.gcPressure.countNew([buffer]);
      this.received.set(id, { bytes: new Uint8Array(buffer), from });
    });
    ports.on("unregister", ({ ids, newBytes }) => this.remove(ids, newBytes));
  }

  /** The buffer with this id, unless its message is still on the way. */
  find(id: number): Uint8Array<SharedArrayBuffer> | undefined {
    return this.received.get(id)?.bytes;
  }

  /** Lends `buffer` until `release`. */
  acquire(buffer: SharedArrayBuffer): RegisteredBuffer {
    return this.use(this.held.get(buffer) ?? this.register(buffer));
  }

  release(registered: RegisteredBuffer): void {
    if (--registered.uses > 0) return;
    this.idle.add(registered);
    this.idleBytes += registered.bytes.length;
    // The timer alone would not do, as a thread that is driven synchronously never gets to it.
    if (this.idle.size > MOST_IDLE || this.idleBytes > MOST_IDLE_BYTES) this.releaseIdle();
    else if (this.sweep === undefined) {
      this.sweep = setTimeout(() => this.releaseIdle(), LINGER_MS);
      this.sweep.unref?.();
    }
  }

  /** Tells a new worker of all that is lent. */
  sendAllTo(thread: number): void {
    for (const [buffer, { id }] of this.held) this.ports.send(thread, "register", { id, buffer });
  }

  /** Lets go of what a dead worker lent. */
  forget(thread: number): void {
    const ids = [...this.received].flatMap(([id, { from }]) => (from === thread ? id : []));
    this.remove(ids, 0);
  }

  releaseIdle(): void {
    clearTimeout(this.sweep);
    this.sweep = undefined;
    if (this.idle.size === 0) return;
    const ids: number[] = [];
    let newBytes = 0;
    for (const registered of this.idle) {
      const { buffer } = registered.bytes;
      ids.push(registered.id);
      newBytes += this.ports.gcPressure.countNew([buffer]);
      this.held.delete(buffer);
    }
    this.idle.clear();
    this.idleBytes = 0;
    this.ports.sendToWorkers("unregister", { ids, newBytes });
    this.remove(ids, newBytes);
  }

  private remove(ids: number[], newBytes: number): void {
    let bytes = 0;
    for (const id of ids) {
      bytes += this.find(id)?.length ?? 0;
      this.received.delete(id);
    }
    this.ports.gcPressure.released(bytes, newBytes);
  }

  private use(registered: RegisteredBuffer): RegisteredBuffer {
    if (registered.uses++ === 0 && this.idle.delete(registered)) this.idleBytes -= registered.bytes.length;
    return registered;
  }

  private register(buffer: SharedArrayBuffer): RegisteredBuffer {
    // Zero means "no buffer".
    const id = this.sharedState.bufferIds.increment() || this.sharedState.bufferIds.increment();
    const registered = { id, bytes: new Uint8Array(buffer), uses: 0 };
    this.held.set(buffer, registered);
    this.received.set(id, { bytes: registered.bytes, from: this.thread });
    this.ports.sendToWorkers("register", { id, buffer });
    return registered;
  }
}
