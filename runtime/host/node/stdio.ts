// What a worker prints. Node passes it to the main thread one write at a time, each after a turn of that thread's event
// loop, so the end of it is lost when the process exits. Here it goes with the pool's own messages instead, which the
// main thread reads before the result of the job that printed it.

import type { Worker } from "node:worker_threads";
import type { Printed } from "../threads.js";

/** A worker may print this much before it waits to hear that the main thread has kept up. */
const WINDOW_BYTES = 1024 * 1024;
const STREAMS = ["stdout", "stderr"] as const;

/**
 * The streams of a new worker that go straight on, as they do by default. Its creator reads any other in its own way.
 */
export function flowingStreams(worker: Worker): Printed["stream"][] {
  return STREAMS.filter((name) => worker[name]?.readableFlowing === true && worker[name].readableEncoding === null);
}

/** In a worker: has `send` take what is printed. The returned function releases all that waits for the window. */
export function redirect(streams: readonly Printed["stream"][], send: (printed: Printed) => void): () => void {
  const waiting: (() => void)[] = [];
  let unconfirmed = 0;
  for (const stream of streams) {
    process[stream]._writev = (chunks, callback) => {
      const parts = chunks.map(({ chunk, encoding }) =>
        typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk,
      );
      // A copy, or the message would carry the whole of Node's slab.
      const bytes = new Uint8Array(Buffer.concat(parts));
      unconfirmed += bytes.length;
      const confirm = unconfirmed >= WINDOW_BYTES;
      send({ stream, bytes, confirm });
      if (!confirm) return callback();
      unconfirmed = 0;
      waiting.push(callback);
    };
  }
  return () => {
    while (waiting.length > 0) waiting.shift()?.();
  };
}

/**
 * On the main thread: passes on what `worker` has printed, at once, and if asked calls `confirm` once it has gone out.
 */
export function print(worker: Worker, { stream, bytes, confirm }: Printed, onConfirm: () => void): void {
  worker[stream].emit("data", Buffer.from(bytes.buffer));
  if (confirm) process[stream].write("", onConfirm);
}
