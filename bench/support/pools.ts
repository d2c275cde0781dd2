// The workloads that every pool runs through the same code, with promises on the main thread.
import { execFileSync } from "node:child_process";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Runtime, Setup } from "../harness/runtime.js";
import { COPIED_BYTES, COPIED_SIZES, RECORDS, TEXT_LENGTH, TRANSFERRED_BYTES } from "../workloads.js";
import type * as jobs from "./jobs.js";
import { makeWords, order, readClock } from "./jobs.js";

type Jobs = Omit<typeof jobs, "crunch" | "crunchRange" | "order" | "bumpLast">;

/** A running pool. */
export interface JobPool {
  /** A function that sends the job of jobs.ts with this name. */
  sender<Name extends keyof Jobs>(
    name: Name,
  ): (value: Parameters<Jobs[Name]>[0]) => PromiseLike<ReturnType<Jobs[Name]>>;
  /** Transfers the buffer both ways. */
  bumpLast?(buffer: ArrayBuffer): PromiseLike<ArrayBuffer>;
  close(): PromiseLike<unknown>;
}

/** Starts a pool. Some can be told how many jobs to keep in flight per worker. */
export type StartPool = (workers: number, inFlight?: number) => JobPool | Promise<JobPool>;

/** Prepares the input, outside the timing, and returns one run. */
type Body = (pool: JobPool, size: number) => () => Promise<number>;

/** Where a body keeps a figure that is not the time of its run. */
interface Reading {
  figure: number;
}

function timed(start: StartPool, body: Body): Setup {
  return async ({ size, workers }) => {
    const pool = await start(workers);
    await Promise.all(Array.from({ length: workers }, (_, i) => pool.sender("increment")(i)));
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

const tinyJobs: Body = (pool, size) => {
  const send = pool.sender("increment");
  return () => allAtOnce(size, send, Number);
};

const objectJobs: Body = (pool, size) => {
  const send = pool.sender("nextOrder");
  return () =>
    allAtOnce(
      size,
      (i) => send(order(i)),
      ({ id }) => id,
    );
};

/** Each job has its own input, since a pool may put off the copy until a worker is free. */
function withInputs<In, Out>(
  size: number,
  make: (i: number) => In,
  send: (input: In) => PromiseLike<Out>,
  read: (answer: Out) => number,
): () => Promise<number> {
  const inputs = Array.from({ length: size }, (_, i) => make(i));
  return () => allAtOnce(size, (i) => send(inputs[i]), read);
}

const lastOf = (words: Int32Array): number => words[words.length - 1];
const text = (i: number): string => `${i + 1}`.padStart(TEXT_LENGTH, "All work and no play. ".repeat(TEXT_LENGTH / 20));
const numberAtEnd = (answer: string): number => Number(/\d+$/.exec(answer.slice(-12))?.[0]);
const records = (i: number): jobs.Order[] => Array.from({ length: RECORDS }, (_, k) => order(i + RECORDS - 1 - k));

/** The workloads whose values are copied. */
const copying = {
  "64kb-jobs": (pool, size) =>
    withInputs(size, (i) => new Int32Array(COPIED_BYTES / 4).fill(i), pool.sender("afterLast"), Number),
  "1mb-jobs": (pool, size) => withInputs(size, (i) => makeWords(i - 1), pool.sender("bumpWords"), lastOf),
  "text-jobs": (pool, size) => withInputs(size, text, pool.sender("dropFirst"), numberAtEnd),
  "record-jobs": (pool, size) => withInputs(size, records, pool.sender("nextOrders"), (next) => next[RECORDS - 1].id),
  "large-results": (pool, size) => withInputs(size, Number, pool.sender("makeWords"), lastOf),
} satisfies Record<keyof typeof COPIED_SIZES, Body>;

function peakMemory(reading: Reading): Body {
  return (pool, size) => async () => {
    let right = 0;
    for (const [name, body] of Object.entries(copying)) {
      const count = Math.ceil((COPIED_SIZES[name as keyof typeof copying] * size) / 100);
      if ((await body(pool, count)()) === (count * (count + 1)) / 2) right++;
    }
    reading.figure = process.resourceUsage().maxRSS * 1024;
    return right;
  };
}

const roundTrips: Body = (pool, size) => async () => {
  const send = pool.sender("increment");
  let sum = 0;
  for (let i = 0; i < size; i++) sum += await send(i);
  return sum;
};

const transferJobs: Body = (pool, size) => {
  const send = pool.bumpLast as Required<JobPool>["bumpLast"];
  let buffer = new ArrayBuffer(TRANSFERRED_BYTES);
  const last = (): Int32Array => new Int32Array(buffer, TRANSFERRED_BYTES - 4);
  return async () => {
    last()[0] = 0;
    for (let i = 0; i < size; i++) {
      const sent = buffer;
      buffer = await send(sent);
      if (sent.byteLength > 0) throw new Error("the buffer was copied, not transferred");
    }
    return last()[0];
  };
};

function wakeLatency(reading: Reading): Body {
  return (pool, size) => async () => {
    const send = pool.sender("readClock");
    const latencies = new Float64Array(size);
    let plausible = 0;
    for (let i = 0; i < size; i++) {
      await pause(1);
      const sent = readClock();
      const started = await send(undefined);
      if (sent <= started && started <= readClock()) plausible++;
      latencies[i] = started - sent;
    }
    reading.figure = latencies.sort()[Math.ceil(size * 0.99) - 1];
    return plausible;
  };
}

function lowLoadCpu(reading: Reading): Body {
  return (pool, size) => async () => {
    const send = pool.sender("increment");
    const before = process.cpuUsage();
    let sum = 0;
    for (let i = 0; i < size; i++) {
      await pause(1);
      sum += await send(i);
    }
    const { user, system } = process.cpuUsage(before);
    reading.figure = ((user + system) * 1000) / size;
    return sum;
  };
}

function idleCpu(reading: Reading): Body {
  return (pool, size) => async () => {
    const before = process.cpuUsage();
    const began = performance.now();
    await pause(size);
    const { user, system } = process.cpuUsage(before);
    reading.figure = ((user + system) * 1000) / (performance.now() - began);
    return pool.sender("increment")(size - 1);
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
          sum += await pool.sender("increment")(i);
          spent += readClock() - began;
          await pool.close();
        }
        return sum;
      },
      figure: () => spent / size,
    };
  };
}

function firstResult(name: string): Setup {
  const program = fileURLToPath(new URL("./first-result.js", import.meta.url));
  return ({ workers }) => {
    let [ns, answer] = [0, 0];
    return {
      run() {
        [ns, answer] = JSON.parse(execFileSync(process.execPath, [program, name, `${workers}`], { encoding: "utf8" }));
        return answer;
      },
      figure: () => ns,
    };
  };
}

const mapValues = <A, B>(object: Record<string, A>, map: (value: A) => B): Record<string, B> =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));

/** The workloads on a pool that has no settings to choose from. `start` is the export of `${name}-pool.ts`. */
export function poolWorkloads(name: string, start: StartPool) {
  return {
    ...mapValues<Body, Setup>(copying, (body) => timed(start, body)),
    "tiny-jobs": timed(start, tinyJobs),
    "round-trip": timed(start, roundTrips),
    "object-jobs": timed(start, objectJobs),
    "transfer-jobs": timed(start, transferJobs),
    "wake-latency": gauged(start, wakeLatency),
    "low-load-cpu": gauged(start, lowLoadCpu),
    "peak-memory": gauged(start, peakMemory),
    "pool-start": poolStart(start),
    "first-result": firstResult(name),
    "idle-cpu": gauged(start, idleCpu),
  } satisfies Runtime;
}

/**
 * The workloads on a pool that can have several jobs in flight per worker, which then need not wait between two. Each
 * is run with the pool's own default, `usual`, or with a deep pipeline, and with a short one.
 */
export function pipelinedWorkloads(name: string, start: StartPool, usual = 1): Runtime {
  const setting = (body: Body, count: number): [string, Setup] => [
    `${Number.isFinite(count) ? count : "any number"} in flight per worker`,
    timed((workers) => start(workers, count), body),
  ];
  const settings = (body: Body, counts: number[]) => Object.fromEntries(counts.map((count) => setting(body, count)));
  return {
    ...poolWorkloads(name, start),
    ...mapValues<Body, Record<string, Setup>>(copying, (body) => settings(body, [usual, 16])),
    "tiny-jobs": settings(tinyJobs, [16, Math.max(usual, 256)]),
    "object-jobs": settings(objectJobs, [16, Math.max(usual, 256)]),
  };
}
