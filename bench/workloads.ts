// The catalogue: what is measured, at which size, with which right answer, and what Rouse aims for.
import { crunchRange } from "./support/jobs.js";

/** What a target compares: the speed on all workers, or that speed over the same runtime's speed on one worker. */
export type Metric = "speed" | "speed-up";

/** Rouse aims for `ratio` times the `metric` of the best of `peers`, in the same run. */
export interface Ratio {
  /** "speed", unless it is given. */
  metric?: Metric;
  peers: readonly string[];
  ratio: number;
}

/** Rouse aims for a figure of at most this, whatever its peers do. */
export interface Ceiling {
  atMost: number;
}

/** What Rouse aims for. */
export type Target = Ratio | Ceiling;

/** One piece of work, which each runtime does in its own way. */
export interface Workload {
  title: string;
  /** The usual size, which `--size` multiplies. */
  size: number;
  /** What the time is divided by. */
  operation: string;
  /** How many of those one run makes. */
  operations(size: number): number;
  /** What one run must return. */
  expected(size: number): number;
  /** For a figure that is not the time of a run: its unit. Each runtime then gives it through `figure`. */
  unit?: "bytes" | "ns";
  /** Whether each runtime also runs it on one worker, which gives its speed-up. */
  baseline?: boolean;
  targets: readonly Target[];
}

/** How often each task of a yield workload yields. */
export const YIELDS = 1000;

/** `size` tasks each yield `YIELDS` times and return how often they did. A run returns the sum. */
const yielding = {
  size: 1000,
  operation: "yield",
  operations: (size: number): number => size * YIELDS,
  expected: (size: number): number => size * YIELDS,
};

/** Task or job number `i`, from 0, returns `i + 1`. It runs from a queue, never inside the call that starts it. */
const summing = {
  operations: (size: number): number => size,
  expected: (size: number): number => (size * (size + 1)) / 2,
};

/** The largest `n` for which fib(n) takes at most `size` tasks, so that the work grows in step with the size. */
export function fibWithin(size: number): { n: number; value: number; tasks: number } {
  // fib(n) makes 2 * fib(n + 1) - 1 calls.
  let [n, value, next] = [1, 1, 1];
  while (2 * (value + next) - 1 <= size) [n, value, next] = [n + 1, next, value + next];
  return { n, value, tasks: 2 * next - 1 };
}

/** How many frames a run of a frame workload has, and their length. */
export const FRAMES = 60;
/** The length of a frame. */
export const FRAME_MS = 1000 / 60;

/** `size` scripts each add up the length of every frame. A run returns how many frames their sums have grown by. */
const framing = {
  size: 10_000,
  operation: "script and frame",
  operations: (size: number): number => size * FRAMES,
  expected: (size: number): number => size * FRAMES,
};

/** Every workload, by the name that `--workloads` takes. */
export const workloads = {
  yield: {
    ...yielding,
    title: "hand-written futures that wake themselves",
    targets: [{ peers: ["promises"], ratio: 3 }],
  },
  "yield-coroutines": {
    ...yielding,
    title: "coroutines that yield",
    targets: [{ peers: ["promises"], ratio: 1 }],
  },
  "yield-mixed": {
    ...yielding,
    title: "futures of eight classes that wake themselves",
    targets: [],
  },
  spawn: {
    ...summing,
    title: "spawn hand-written futures, then join them",
    size: 10_000,
    operation: "task",
    targets: [{ peers: ["promises"], ratio: 2 }],
  },
  "spawn-coroutines": {
    ...summing,
    title: "spawn coroutines, then join them",
    size: 10_000,
    operation: "task",
    targets: [{ peers: ["promises"], ratio: 1 }],
  },
  "ping-pong": {
    title: "two coroutines pass a number back and forth over channels of 1",
    size: 100_000,
    operation: "round trip",
    operations: (size: number): number => size,
    expected: (size: number): number => size,
    targets: [{ peers: ["promises"], ratio: 0.8 }],
  },
  all: {
    ...summing,
    title: "one combinator waits for many futures, which finish one at a time",
    size: 100_000,
    operation: "future",
    targets: [],
  },
  frame: {
    ...framing,
    title: "hand-written scripts that run in every frame",
    targets: [{ peers: ["promises"], ratio: 3 }],
  },
  "frame-coroutines": {
    ...framing,
    title: "coroutines that run in every frame",
    targets: [{ peers: ["promises"], ratio: 1 }],
  },
  garbage: { ...framing, title: "garbage of hand-written scripts", unit: "bytes", targets: [{ atMost: 1 }] },
  "garbage-coroutines": { ...framing, title: "garbage of coroutines", unit: "bytes", targets: [{ atMost: 150 }] },
  overrun: {
    title: "overrun of a 2 ms budget with polls of 50 µs, at the 95th percentile",
    size: 200,
    operation: "frame",
    operations: (size: number): number => size,
    expected: (size: number): number => size,
    unit: "ns",
    targets: [{ atMost: 250_000 }],
  },
  "tiny-jobs": {
    ...summing,
    title: "tiny jobs sent to the workers all at once",
    size: 10_000,
    operation: "job",
    targets: [{ peers: ["piscina"], ratio: 10 }],
  },
  "round-trip": {
    ...summing,
    title: "one job at a time, to a worker and back",
    size: 1000,
    operation: "job",
    targets: [{ peers: ["piscina"], ratio: 1.5 }],
  },
  "fork-join": {
    title: "Fibonacci with a fork for every call and no cut-off",
    size: 250_000,
    operation: "task",
    operations: (size: number): number => fibWithin(size).tasks,
    expected: (size: number): number => fibWithin(size).value,
    baseline: true,
    targets: [],
  },
  "lopsided-tree": {
    title: "jobs of about 20 µs, in a tree that splits one to nine",
    size: 10_000,
    operation: "job",
    operations: (size: number): number => size,
    expected: (size: number): number => crunchRange(0, size),
    baseline: true,
    targets: [{ metric: "speed-up", peers: ["threads"], ratio: 0.9 }],
  },
} satisfies Record<string, Workload>;

/** The name of a workload in the catalogue. */
export type WorkloadName = keyof typeof workloads;
