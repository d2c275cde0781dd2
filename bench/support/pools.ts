// The workloads that every pool runs through the same code, with promises on the main thread.
import { setTimeout as pause } from "node:timers/promises";
import type { Runtime, Setup } from "../harness/runtime.js";
import { COPIED_BYTES, TRANSFERRED_BYTES } from "../workloads.js";
import { type Order, order, readClock } from "./jobs.js";

/** A running pool: a method for each job of jobs.ts that it is sent. */
export interface JobPool {
  increment(value: number): PromiseLike<number>;
  nextOrder(previous: Order): PromiseLike<Order>;
  afterLast(words: Int32Array): PromiseLike<number>;
  /** Transfers the buffer both ways. */
  bumpLast(buffer: ArrayBuffer): PromiseLike<ArrayBuffer>;
  readClock(): PromiseLike<number>;
  close(): PromiseLike<unknown>;
}

/** Starts a pool with one of its settings. */
export type StartPool = (workers: number) => JobPool | Promise<JobPool>;

/** Prepares the input, outside the timing, and returns one run. */
type Body = (pool: JobPool, size: number) => () => Promise<number>;

/** Where a body keeps a figure that is not the time of its run. */
interface Reading {
  figure: number;
}

function timed(start: StartPool, body: Body): Setup {
  return async ({ size, workers }) => {
    const pool = await start(workers);
    await Promise.all(Array.from({ length: workers }, (_, i) => pool.increment(i)));
    return { run: body(pool, size), close: () => pool.close() };
  };
}

function gauged(start: StartPool, body: (reading: Reading) => Body): Setup {
  return async (parameters) => {
    const reading = { figure: Number.NaN };
    return { ...(await timed(start, body(reading))(parameters)), figure: () => reading.figure };
  };
}

async function allAtOnce<T>(size: number, send: (i: number) => PromiseLike<T>, read: (answer: T) => number) {
  const answers: PromiseLike<T>[] = [];
  for (let i = 0; i < size; i++) answers.push(send(i));
  return (await Promise.all(answers)).reduce((sum, answer) => sum + read(answer), 0);
}

const tinyJobs: Body = (pool, size) => () => allAtOnce(size, pool.increment, Number);

const objectJobs: Body = (pool, size) => () =>
  allAtOnce(
    size,
    (i) => pool.nextOrder(order(i)),
    ({ id }) => id,
  );

const copyJobs: Body = (pool, size) => {
  // Each job has its own array, since a pool may put off the copy until a worker is free.
  const arrays = Array.from({ length: size }, (_, i) => new Int32Array(COPIED_BYTES / 4).fill(i));
  return () => allAtOnce(size, (i) => pool.afterLast(arrays[i]), Number);
};

const roundTrips: Body = (pool, size) => async () => {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += await pool.increment(i);
  return sum;
};

const transferJobs: Body = (pool, size) => {
  let buffer = new ArrayBuffer(TRANSFERRED_BYTES);
  const last = (): Int32Array => new Int32Array(buffer, TRANSFERRED_BYTES - 4);
  return async () => {
    last()[0] = 0;
    for (let i = 0; i < size; i++) {
      const sent = buffer;
      buffer = await pool.bumpLast(sent);
      if (sent.byteLength > 0) throw new Error("the buffer was copied, not transferred");
    }
    return last()[0];
  };
};

function wakeLatency(reading: Reading): Body {
  return (pool, size) => async () => {
    const latencies = new Float64Array(size);
    let plausible = 0;
    for (let i = 0; i < size; i++) {
      await pause(1);
      const sent = readClock();
      const started = await pool.readClock();
      if (sent <= started && started <= readClock()) plausible++;
      latencies[i] = started - sent;
    }
    reading.figure = latencies.sort()[Math.ceil(size * 0.99) - 1];
    return plausible;
  };
}

function idleCpu(reading: Reading): Body {
  return (pool, size) => async () => {
    const before = process.cpuUsage();
    const began = performance.now();
    await pause(size);
    const { user, system } = process.cpuUsage(before);
    reading.figure = ((user + system) * 1000) / (performance.now() - began);
    return pool.increment(size - 1);
  };
}

function poolStart(start: StartPool): Setup {
  return ({ size, workers }) => {
    let spent = 0;
    return {
      async run() {
        let sum = 0;
        spent = 0;
        for (let i = 0; i < size; i++) {
          const began = readClock();
          const pool = await start(workers);
          sum += await pool.increment(i);
          spent += readClock() - began;
          await pool.close();
        }
        return sum;
      },
      figure: () => spent / size,
    };
  };
}

/** The workloads on a pool that has no settings to choose from. */
export function poolWorkloads(start: StartPool) {
  return {
    "tiny-jobs": timed(start, tinyJobs),
    "round-trip": timed(start, roundTrips),
    "object-jobs": timed(start, objectJobs),
    "64kb-jobs": timed(start, copyJobs),
    "transfer-jobs": timed(start, transferJobs),
    "wake-latency": gauged(start, wakeLatency),
    "pool-start": poolStart(start),
    "idle-cpu": gauged(start, idleCpu),
  } satisfies Runtime;
}

/** The workloads on a pool that can have several jobs in flight per worker, which then need not wait between two. */
export function pipelinedWorkloads(startWith: (inFlight: number) => StartPool): Runtime {
  const settings = (body: Body, counts: number[]): Record<string, Setup> =>
    Object.fromEntries(counts.map((count) => [`${count} in flight per worker`, timed(startWith(count), body)]));
  return {
    ...poolWorkloads(startWith(1)),
    "tiny-jobs": settings(tinyJobs, [16, 256]),
    "object-jobs": settings(objectJobs, [16, 256]),
    "64kb-jobs": settings(copyJobs, [1, 16]),
  };
}
