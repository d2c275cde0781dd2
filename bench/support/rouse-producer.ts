// The thread that fills one of Rouse's queues.
import { workerData } from "node:worker_threads";
import { MpmcQueue, RingBuffer } from "rouse/shared";
import { produce } from "./streaming.js";

const queue = (workerData.isRing ? RingBuffer : MpmcQueue).from(workerData.buffer);
produce((value) => queue.push(value));
