// The worker of threads.test.ts. It plays one role on a shared queue, and posts the numbers that it took.
import { parentPort, workerData } from "node:worker_threads";
import { MpmcQueue, RingBuffer, StealDeque } from "../index.js";

/** What a worker is to do. A giver puts in the `count` numbers from `first` on. */
export interface Part {
  role: keyof typeof roles;
  buffer: SharedArrayBuffer;
  first?: number;
  count?: number;
}

/** The words that the workers of one test share: how many have yet to start, and how many are still giving. */
export interface Cast {
  absent: Int32Array;
  giving: Int32Array;
}

const { role, buffer, first = 0, count = 0, absent, giving } = workerData as Part & Cast;
const end = first + count;
const taken: number[] = [];

/** Gives up the core, since there may be more threads than cores. */
const idle = () => Atomics.wait(absent, 0, Atomics.load(absent, 0), 0.01);

function keep(value: number | undefined): boolean {
  if (value !== undefined) taken.push(value);
  return value !== undefined;
}

function takeUntilDone(take: () => boolean): void {
  for (;;) {
    // Read before taking: only an empty queue after the last push means that nothing more comes.
    const done = Atomics.load(giving, 0) === 0;
    if (take()) continue;
    if (done) return;
    idle();
  }
}

const roles = {
  produce() {
    const queue = MpmcQueue.from(buffer);
    for (let value = first; value < end; value++) while (!queue.push(value)) idle();
  },
  consume() {
    const queue = MpmcQueue.from(buffer);
    takeUntilDone(() => keep(queue.pop()));
  },
  write() {
    const ring = RingBuffer.from(buffer);
    for (let next = first; next < end; ) {
      const batch = Array.from({ length: Math.min(1 + (next % 7), end - next) }, (_, i) => next + i);
      const written = batch.length === 1 ? Number(ring.push(next)) : ring.write(batch);
      if (written === 0) idle();
      next += written;
    }
  },
  read() {
    const ring = RingBuffer.from(buffer);
    const into = new Float64Array(5);
    takeUntilDone(() => {
      taken.push(...into.subarray(0, ring.read(into)));
      return keep(ring.pop());
    });
  },
  own() {
    const deque = StealDeque.from(buffer);
    for (let value = first; value < end; value++) {
      while (!deque.push(value)) idle();
      if (value % 5 > 2) keep(deque.pop());
    }
  },
  steal() {
    const deque = StealDeque.from(buffer);
    takeUntilDone(() => keep(deque.steal()));
  },
};

Atomics.sub(absent, 0, 1);
while (Atomics.load(absent, 0) > 0) idle();
roles[role]();
if (count > 0) Atomics.sub(giving, 0, 1);
parentPort!.postMessage(Float64Array.from(taken));
