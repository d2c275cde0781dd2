// The process in which one runtime is loaded. It answers its requests in order and exits.
import { Bench } from "tinybench";
import { type WorkloadName, workloads } from "../workloads.js";
import type { Parameters, RuntimeFile, Setup } from "./runtime.js";

/** Warming up ends after this many times `warmupTime`, however few runs that was. */
const LONGEST_WARM_UP = 3;

/** How long to warm up and then measure: at least this many milliseconds, and at least this many runs. */
export interface Effort {
  warmupTime: number;
  warmupIterations: number;
  time: number;
  iterations: number;
}

/** One workload with one of a runtime's settings, which is "" if there is no choice. */
export interface Variant {
  workload: WorkloadName;
  setting: string;
}

/** A request to time a variant of the runtime at `url`. */
export interface Measure extends Variant, Parameters {
  url: string;
  effort: Effort;
}

/** What a runtime file says of itself. */
export interface Description extends Omit<RuntimeFile, "runtime"> {
  variants: Variant[];
}

/** The answer to a request. */
export type Reply<T> = { value: T } | { error: string };

async function load(url: string): Promise<(Variant & { setup: Setup })[]> {
  const { runtime } = (await import(url)) as RuntimeFile;
  if (!runtime) throw new Error('the file has no export named "runtime"');
  return Object.entries(runtime).flatMap(([workload, setups]) =>
    Object.entries(typeof setups === "function" ? { "": setups } : setups).map(([setting, setup]) => ({
      workload: workload as WorkloadName,
      setting,
      setup,
    })),
  );
}

async function describe(url: string): Promise<Description> {
  const { version, unavailable } = (await import(url)) as RuntimeFile;
  const variants = unavailable ? [] : await load(url);
  return { version, unavailable, variants: variants.map(({ workload, setting }) => ({ workload, setting })) };
}

/** Nanoseconds per operation, or the workload's own figure, for each timed run. */
async function measure({ url, workload, setting, size, workers, effort }: Measure): Promise<number[]> {
  const variant = (await load(url)).find((one) => one.workload === workload && one.setting === setting);
  if (!variant) throw new Error("the runtime does not have this workload");
  const subject = await variant.setup({ size, workers });
  const expected = workloads[workload].expected(size);

  const operations = workloads[workload].operations(size);
  const figures: number[] = [];
  const runOnce = async (): Promise<void> => {
    const result = await subject.run();
    if (result !== expected) throw new Error(`wrong result: ${result} instead of ${expected}`);
    if (subject.figure) figures.push(subject.figure());
  };
  const samplesMs = await time(runOnce, effort);
  await subject.close?.();
  if (!figures.every(Number.isFinite)) throw new Error("figure() did not return a finite number");
  return subject.figure ? figures.slice(-samplesMs.length) : samplesMs.map((ms) => (ms * 1e6) / operations);
}

/**
 * Warms up, then times. V8 needs several runs to reach its best code for async functions, however long each takes, so
 * warming up goes by runs as well as by time. A run that outlasts the whole warm-up has warmed itself, and is the
 * sample.
 */
async function time(runOnce: () => Promise<void>, effort: Effort): Promise<number[]> {
  const start = performance.now();
  const longest = effort.warmupTime * LONGEST_WARM_UP;
  for (let runs = 1; effort.warmupIterations > 0; runs++) {
    await runOnce();
    const elapsed = performance.now() - start;
    if (runs === 1 && elapsed >= longest) return [elapsed];
    if (elapsed >= longest || (elapsed >= effort.warmupTime && runs >= effort.warmupIterations)) break;
  }
  const { time, iterations } = effort;
  const bench = new Bench({ time, iterations, warmup: false, retainSamples: true, throws: true });
  const [{ result }] = await bench.add("run", runOnce, { async: true }).run();
  if (result.state !== "completed" || !result.latency.samples) throw new Error(`tinybench ended as ${result.state}`);
  return [...result.latency.samples];
}

async function answer(request: string | Measure): Promise<Reply<unknown>> {
  try {
    return { value: await (typeof request === "string" ? describe(request) : measure(request)) };
  } catch (error) {
    return { error: error instanceof Error ? error.message : String(error) };
  }
}

for (const request of JSON.parse(process.argv[2])) {
  const reply = await answer(request);
  await new Promise((sent) => process.send?.(reply, sent));
  // A workload that failed may have left work behind, which would spoil the next.
  if ("error" in reply) break;
}
process.exit();
