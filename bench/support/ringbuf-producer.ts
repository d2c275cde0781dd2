// The thread that fills a ring of ringbuf.js.
import { workerData } from "node:worker_threads";
import { RingBuffer } from "ringbuf.js";
import { produce } from "./streaming.js";

// The package declares an array where it takes a constructor.
const ring = new RingBuffer(workerData, Float64Array as never);
const cell = new Float64Array(1);
produce((value) => {
  cell[0] = value;
  return ring.push(cell, 1) === 1;
});
