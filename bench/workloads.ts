// The catalogue: what is measured, at which size, with which right answer, and what Rouse aims for.
import { crunchRange } from "./support/jobs.js";

/** What a target compares: the speed on all workers, or that speed over the same runtime's speed on one worker. */
export type Metric = "speed" | "speed-up";

/** Rouse aims for `ratio` times the `metric` of the best of `peers`, in the same run. */
export interface Target {
  /** "speed", unless it is given. */
  metric?: Metric;
  peers: readonly string[];
  ratio: number;
}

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
