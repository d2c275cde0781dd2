import { clearTimeout, setTimeout } from "../timers.js";

// Shared memory goes back to the system only when every thread's garbage collector has found its own handle on it
// unused. V8 does not count shared memory as a reason to collect, and an idle worker has no other, so a pool that lends
// one large buffer after another would hold them all. V8 does count ordinary buffers: it collects after each 64 MB of
// those. So allocating one asks for a collection, and costs no memory, as its pages are never touched.

const COLLECT_AT_BYTES = 64 * 1024 * 1024;
const QUIET_MS = 1000;

/** Has this thread's garbage collector run about as often as it would if shared buffers were ordinary ones. */
export class GcPressure {
  private bytes = 0;
  private newBytes = 0;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;
  private readonly known = new WeakSet<SharedArrayBuffer>();

  /** The bytes of those `buffers` that it is shown for the first time. */
  countNew(buffers: readonly SharedArrayBuffer[]): number {
    let bytes = 0;
    for (const buffer of buffers) {
      if (!this.known.has(buffer)) bytes += buffer.byteLength;
      this.known.add(buffer);
    }
    return bytes;
  }

  /** `buffers` have passed through this thread in a message, and may be garbage now. */
  passed(buffers: readonly SharedArrayBuffer[], newBytes: number): void {
    this.released(
      buffers.reduce((sum, buffer) => sum + buffer.byteLength, 0),
      newBytes,
    );
  }

  /**
   * The pool has let go of `bytes`, and of `newBytes` among them for the first time. The others cannot pile up, and
   * may be lent again at every frame, so they wait for a quiet moment.
   */
  released(bytes: number, newBytes: number): void {
    this.bytes += bytes;
    this.newBytes += newBytes;
    if (this.newBytes >= COLLECT_AT_BYTES) this.collect();
    if (this.bytes < COLLECT_AT_BYTES) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.bytes = 0;
      this.collect();
    }, QUIET_MS);
    this.timer.unref?.();
  }

  private collect(): void {
    this.newBytes = 0;
    try {
      new ArrayBuffer(COLLECT_AT_BYTES + 1024 * 1024);
    } catch {
      // The engine has collected all it can before it refuses.
    }
  }
}
