import type { PoolWorker } from "./worker.js";

const STAGE = Symbol.for("rouse.serving");

/** What this thread is to a pool. */
class ThisThread {
  /** The worker that it runs, in this copy of Rouse. */
  worker: PoolWorker | undefined = undefined;
  /** The workers of the open pools that it has started with `workers: 0`. */
  readonly localWorkers = new Set<PoolWorker>();

  /**
   * How far it has come as a worker, if it is one. Every copy of Rouse can see this, so a jobs module that has found
   * another copy than its worker is told so, and cannot start pools without end.
   */
  get stage(): "loading" | "open" | undefined {
    return Reflect.get(globalThis, STAGE);
  }

  set stage(stage: "loading" | "open") {
    Reflect.set(globalThis, STAGE, stage);
  }
}

/** The one record of that. */
export const thisThread: ThisThread = /* @__PURE__ */ new ThisThread();
