// ringbuf.js. It serves one producer and one consumer, so in "queue" it shows what serving any number of them costs.
import { RingBuffer } from "ringbuf.js";
import type { Runtime, Setup } from "../harness/runtime.js";
import { installedVersion } from "../support/installed.js";
import { drain, streamFrom } from "../support/streaming.js";
import { QUEUE_CAPACITY } from "../workloads.js";

const streaming: Setup = ({ size }) => {
  // The package declares an array where it takes a constructor.
  const workerData = RingBuffer.getStorageForCapacity(QUEUE_CAPACITY, Float64Array as never);
  const ring = new RingBuffer(workerData, Float64Array as never);
  const cell = new Float64Array(1);
  const take = (): number | undefined => (ring.pop(cell, 1) === 1 ? cell[0] : undefined);
  const file = new URL("../support/ringbuf-producer.js", import.meta.url);
  return streamFrom(file, { workerData }, size, () => drain(size, take));
};

/** The version of ringbuf.js. */
export const version: string | undefined = installedVersion("ringbuf.js");

/** The workloads on ringbuf.js. */
export const runtime: Runtime = { queue: { "one producer only": streaming }, ring: streaming };
