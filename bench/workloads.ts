// The catalogue: what is measured, at which size, with which right answer, and what Rouse aims for.
import { crunchRange } from "./support/jobs.js";

/**
 * What a target compares: the speed on all workers, that speed over the same runtime's speed on one worker, or that
 * speed against the peer's best on any number of workers.
 */
export type Metric = "speed" | "speed-up" | "best speed";

/** Rouse, written in the ordinary way, aims for `ratio` times the `metric` of the best of `peers`, in the same run. */
export interface Ratio {
  /** "speed", unless it is given. */
  metric?: Metric;
  peers: readonly string[];
  ratio: number;
}

/** Rouse aims for a figure of at most this, whatever its peers do. */
export interface Ceiling {
  atMost: number;
  /** The setting of Rouse that counts, if not every one. */
  setting?: string;
}

/** What Rouse aims for. */
export type Target = (Ratio | Ceiling) & { compiled?: boolean };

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
  /** Where Rouse has several settings, the one that the manual teaches. Each of the others has a row of its own. */
  ordinary?: string;
  /** Whether `--quick` has it. */
  quick?: boolean;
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

/** A run returns its size, having counted up to it. */
const counting = {
  operations: (size: number): number => size,
  expected: (size: number): number => size,
};

/**
 * `size` tasks start, and each waits for a signal of its own. The figure is the growth of the heap between two full
 * collections, over `size`. It covers the task, its handle and its signal, but not the arrays that hold those. Then
 * every task is released and joined, and task `i` returns `i + 1`.
 */
const parking = { ...summing, size: 1_000_000, operation: "task", unit: "bytes" } as const;

/** The delay of timer number `i` in "timers": from 1 s to just under 61 s, in no order. */
export function longDelayMs(i: number): number {
  return 1000 + ((i * 7919) % 60_000);
}

/** The delay of timer number `i` in "timers-firing". */
export function shortDelayMs(i: number): number {
  return 1 + (i % 4);
}

/** How many tasks send in "full-channel". */
export const SENDERS = 5;
/** How many tasks want the lock in "mutex". */
export const CONTENDERS = 10;
/** How many children a task of "skynet" has, at most. */
export const SKYNET_FAN = 10;

/** How many leaves each child of a "skynet" task with `leaves` of them gets. The last child gets what is left. */
export function skynetShare(leaves: number): number {
  return Math.ceil(leaves / SKYNET_FAN);
}

function skynetTasks(leaves: number): number {
  if (leaves <= 1) return leaves;
  const share = skynetShare(leaves);
  return 1 + Math.floor(leaves / share) * skynetTasks(share) + skynetTasks(leaves % share);
}

/** The length of the array that a job of "64kb-jobs" gets. */
export const COPIED_BYTES = 64 * 1024;
/** The length of the buffer that a job of "transfer-jobs" gets. */
export const TRANSFERRED_BYTES = 16 * 1024 * 1024;
/** How many numbers the queue or ring between two threads holds. */
export const QUEUE_CAPACITY = 1024;

/** How many connections an echo server has. */
export const ECHO_CLIENTS = 16;
/** The length of a message in each of the echo workloads. */
export const ECHO_BYTES = { echo: 64, "echo-64kb": 64 * 1024 };

const echoing = {
  operation: "round trip",
  operations: (size: number): number => size * ECHO_CLIENTS,
  expected: (size: number): number => size * ECHO_CLIENTS,
};

/** A second thread sends 1 to `size`, one at a time. The main thread takes them one at a time and returns the sum. */
const streaming = { ...summing, size: 100_000, operation: "number" };

const pools = ["piscina", "tinypool", "poolifier", "workerpool"];

/** How many jobs of "cluster" are unfinished at one time, and how many a worker takes. */
export const CLUSTER_JOBS = 256;

/** The characters of a text in "text-jobs". */
export const TEXT_LENGTH = 20_000;
/** The orders that a job of "record-jobs" gets. */
export const RECORDS = 100;
/** How many jobs each workload of copied values sends at once. */
export const COPIED_SIZES = {
  "64kb-jobs": 500,
  "1mb-jobs": 50,
  "text-jobs": 1000,
  "record-jobs": 500,
  "large-results": 50,
};

/** How many callers make requests at once, and how many of their lookups may run. */
export const CLIENTS = 100;
export const PERMITS = 10;
/** The timeout of a request, which never runs out. */
export const REQUEST_TIMEOUT_MS = 60_000;
/** How long a cold process is watched. */
export const COLD_MS = 100;
/** The scripts of each group in "frame-groups". */
export const GROUP_SIZE = 10;

/** The aim for Rouse as it is, and any for its coroutines compiled. */
function againstPromises(ratio: number | undefined, compiled?: number): (Ratio & Target)[] {
  const peers = ["promises"];
  return [
    ratio === undefined ? [] : { peers, ratio },
    compiled ? { peers, ratio: compiled, compiled: true } : [],
  ].flat();
}

/** One task spawns all `size` tasks, then joins them and returns the sum. */
const spawning = {
  ...summing,
  title: "spawn hand-written futures, then join them",
  operation: "task",
  targets: againstPromises(1.5),
};

/** Every workload, by the name that `--workloads` takes. */
export const workloads = {
  yield: {
    ...yielding,
    title: "hand-written futures that wake themselves",
    quick: true,
    targets: againstPromises(3),
  },
  // Before each run comes a full collection, while no task is alive. It is not timed.
  "yield-after-gc": {
    ...yielding,
    title: "the same, on a new executor after a full collection",
    targets: againstPromises(2.5),
  },
  "yield-coroutines": {
    ...yielding,
    title: "coroutines that yield",
    quick: true,
    targets: againstPromises(0.75, 1.1),
  },
  "yield-mixed": {
    ...yielding,
    title: "futures of eight classes that wake themselves",
    targets: [],
  },
  // As "yield-coroutines", but for each yield the task calls a function that calls a second that calls a third.
  nested: {
    ...yielding,
    title: "coroutines that suspend three calls deep",
    size: 300,
    quick: true,
    targets: againstPromises(1, 3),
  },
  // `CLIENTS` async functions make `size` requests between them, each one after its last. A request has a timeout
  // that cancels it, and waits for three lookups. Lookup `k` of request `i` takes one of `PERMITS` permits, yields
  // once, and gives `i + 1` if `k` is 0, or else 0. A request returns the sum of its lookups, and a run that of all.
  requests: {
    ...summing,
    title: "requests with a timeout around three lookups behind a semaphore",
    size: 5000,
    operation: "request",
    quick: true,
    targets: againstPromises(2, 3),
  },
  // A new process imports the runtime, and makes those requests until `COLD_MS` have passed since it began to.
  // The size is ignored, and a run returns 1 if every answer was right.
  "cold-start": {
    title: "requests in the first 100 ms of a process, its import included",
    size: 1,
    operation: "request",
    operations: (): number => 1,
    expected: (): number => 1,
    unit: "ns",
    targets: [],
  },
  // An async function starts `size` tasks from outside the runtime, and awaits each before the next.
  "run-calls": {
    ...summing,
    title: "an async function awaits one short task after another",
    size: 20_000,
    operation: "call",
    targets: [],
  },
  spawn: { ...spawning, size: 10_000, quick: true },
  "spawn-100k": { ...spawning, size: 100_000 },
  "spawn-1m": { ...spawning, size: 1_000_000 },
  "spawn-coroutines": {
    ...spawning,
    title: "spawn coroutines, then join them",
    size: 10_000,
    targets: againstPromises(undefined, 1.5),
  },
  // Each of `size` tasks spawns the next and ends without joining it. The last signals how many ran.
  "chained-spawn": {
    ...counting,
    title: "each task spawns the next",
    size: 100_000,
    operation: "task",
    targets: againstPromises(0.6),
  },
  // A task with one leaf, number `i`, returns `i + 1`. Any other spawns a child for each `skynetShare` of its leaves,
  // joins them and returns the sum. The root has `size` leaves. It all runs on one thread.
  skynet: {
    ...summing,
    title: "a tree of tasks with ten children each",
    size: 1_000_000,
    operation: "task",
    operations: skynetTasks,
    targets: againstPromises(1),
  },
  // One task sends a number, from 0, and the other sends it back plus 1, `size` times. A run returns the last.
  "ping-pong": {
    title: "two coroutines pass a number back and forth over channels of 1",
    size: 100_000,
    operation: "round trip",
    ...counting,
    targets: againstPromises(1, 1.5),
    quick: true,
  },
  // `SENDERS` tasks each send 1 to `size` into one channel of 1. One task receives them all and returns the sum.
  "full-channel": {
    title: "five senders wait on one full channel",
    size: 20_000,
    operation: "message",
    operations: (size: number): number => SENDERS * size,
    expected: (size: number): number => SENDERS * summing.expected(size),
    targets: againstPromises(1, 1.5),
  },
  // `CONTENDERS` tasks each do this `size` times: lock, read a counter, yield once, write it back plus 1, unlock.
  // A run returns the counter, which falls short if the lock ever has two holders.
  mutex: {
    title: "ten tasks contend for a mutex, and yield while they hold it",
    size: 10_000,
    operation: "lock",
    operations: (size: number): number => CONTENDERS * size,
    expected: (size: number): number => CONTENDERS * size,
    targets: againstPromises(1, 1.5),
    quick: true,
  },
  // A task yields, then completes future `i` with `i + 1`, for each in turn. A run returns the sum of the results.
  all: {
    ...summing,
    title: "one combinator waits for many futures, which finish one at a time",
    size: 100_000,
    operation: "future",
    targets: againstPromises(1),
    quick: true,
  },
  // Sets `size` timers of `longDelayMs(i)`, so that all are registered at once, then cancels them in the same order.
  // A run returns how many were still waiting when it cancelled them.
  timers: {
    ...counting,
    title: "set timers of 1 to 61 s, then cancel them",
    size: 200_000,
    operation: "timer",
    targets: againstPromises(1),
    ordinary: "a task for each",
  },
  // `size` tasks each sleep for `shortDelayMs(i)` on the real clock and return `i + 1`. A run returns the sum.
  "timers-firing": {
    ...summing,
    title: "tasks that sleep for 1 to 4 ms",
    size: 50_000,
    operation: "timer",
    targets: againstPromises(1),
  },
  heap: { ...parking, title: "heap of parked hand-written futures", targets: [{ atMost: 187.5 }] },
  "heap-coroutines": {
    ...parking,
    title: "heap of parked coroutines",
    targets: [{ atMost: 444.5 }, { atMost: 300, compiled: true }],
  },
  frame: {
    ...framing,
    title: "hand-written scripts that run in every frame",
    targets: againstPromises(4),
    ordinary: "GameLoop",
    quick: true,
  },
  "frame-coroutines": {
    ...framing,
    title: "coroutines that run in every frame",
    targets: [],
    ordinary: "GameLoop",
  },
  "frame-groups": {
    ...framing,
    title: "those coroutines in groups of ten",
    quick: true,
    targets: againstPromises(0.8, 1.5),
  },
  garbage: {
    ...framing,
    ordinary: "GameLoop",
    title: "garbage of hand-written scripts",
    unit: "bytes",
    targets: [{ atMost: 1 }],
  },
  "garbage-coroutines": {
    ...framing,
    ordinary: "GameLoop",
    title: "garbage of coroutines",
    unit: "bytes",
    targets: [{ atMost: 150 }, { atMost: 1, compiled: true }],
  },
  // `size` frames each have more work than their budget. A run returns how many were cut off.
  overrun: {
    title: "overrun of a 2 ms budget with polls of 50 µs, at the 95th percentile",
    size: 200,
    operation: "frame",
    ...counting,
    unit: "ns",
    targets: [{ atMost: 250_000 }],
  },
  "tiny-jobs": {
    ...summing,
    title: "tiny jobs sent to the workers all at once",
    size: 10_000,
    operation: "job",
    quick: true,
    targets: [{ peers: pools, ratio: 10 }],
    ordinary: "await",
  },
  "round-trip": {
    ...summing,
    title: "one job at a time, to a worker and back",
    size: 1000,
    operation: "job",
    targets: [{ peers: pools, ratio: 1.5 }],
    ordinary: "await",
  },
  // As "tiny-jobs", but job `i` gets `order(i)` and returns `nextOrder` of it. A run returns the sum of their ids.
  "object-jobs": {
    ...summing,
    title: "jobs that take and return a small object",
    size: 5000,
    operation: "job",
    targets: [],
  },
  // As "tiny-jobs", but job `i` gets a copy of an Int32Array of `COPIED_BYTES` with `i` last, and returns that plus 1.
  "64kb-jobs": {
    ...summing,
    title: "jobs that take a copy of 64 KB",
    size: COPIED_SIZES["64kb-jobs"],
    quick: true,
    operation: "job",
    targets: [{ peers: pools, ratio: 1 }],
  },
  // The same with 1 MB, and the job returns the whole array, with 1 added to its last word.
  "1mb-jobs": {
    ...summing,
    title: "jobs that take and return a copy of 1 MB",
    size: COPIED_SIZES["1mb-jobs"],
    operation: "job",
    targets: [{ peers: pools, ratio: 1 }],
  },
  // Job `i` gets a text of `TEXT_LENGTH` that ends in `i + 1`, and returns all but its first character.
  "text-jobs": {
    ...summing,
    title: "jobs that take and return 20 KB of text",
    size: COPIED_SIZES["text-jobs"],
    operation: "job",
    targets: [{ peers: pools, ratio: 1.5 }],
  },
  // Job `i` gets `RECORDS` orders, of which the last has the id `i`, and returns `nextOrder` of each.
  "record-jobs": {
    ...summing,
    title: "jobs that take and return 100 small records",
    size: COPIED_SIZES["record-jobs"],
    operation: "job",
    targets: [{ peers: pools, ratio: 1.5 }],
  },
  // Job `i` gets `i`, and returns a copy of 1 MB that is filled with `i + 1`.
  "large-results": {
    ...summing,
    title: "jobs that take a number and return a copy of 1 MB",
    size: COPIED_SIZES["large-results"],
    operation: "job",
    targets: [],
  },
  // The five workloads above in turn, at `size` percent of their sizes, on one pool with its default settings. The
  // figure is the most memory that the process has had resident. A run returns how many gave the right answer.
  "peak-memory": {
    title: "peak memory of a process that sends copied values",
    size: 100,
    operation: "process",
    operations: (): number => 1,
    expected: (): number => Object.keys(COPIED_SIZES).length,
    unit: "bytes",
    targets: [{ peers: pools, ratio: 0.77 }],
  },
  // One buffer of `TRANSFERRED_BYTES` moves to a job and back, `size` times. Each job adds 1 to its last 32-bit word,
  // which starts at 0. A run returns that word.
  "transfer-jobs": {
    ...counting,
    title: "16 MB transferred to a job and back",
    size: 200,
    operation: "job",
    targets: [{ peers: pools, ratio: 0.9 }],
  },
  // The yield workload, on a pool.
  portable: {
    ...yielding,
    title: "portable futures that wake themselves, on any worker",
    size: 100,
    targets: [{ atMost: 236 }],
  },
  // fib(n) is n below 2. Otherwise it starts fib(n - 1) and fib(n - 2) as tasks and adds them. `fibWithin` gives n.
  "fork-join": {
    title: "Fibonacci with a fork for every call and no cut-off",
    size: 250_000,
    operation: "task",
    operations: (size: number): number => fibWithin(size).tasks,
    expected: (size: number): number => fibWithin(size).value,
    baseline: true,
    targets: [{ metric: "best speed", peers: ["tokio"], ratio: 1 }],
  },
  // A job has a range, at first 0 up to `size`. It forks the first tenth, rounded down, of what follows its start,
  // forks the rest, and returns their sums plus `crunch(start)`. An empty range is not forked.
  "lopsided-tree": {
    title: "jobs of about 20 µs, in a tree that splits one to nine",
    size: 10_000,
    operation: "job",
    operations: (size: number): number => size,
    expected: (size: number): number => crunchRange(0, size),
    baseline: true,
    targets: [{ metric: "speed-up", peers: ["threads"], ratio: 0.9 }],
  },
  // `size` times: pause for 1 ms, so that the workers sleep, then send a job that reads the clock. The figure is the
  // time from the send to that reading. A run returns how many readings lay between the send and the answer.
  "wake-latency": {
    ...counting,
    title: "from sending a job to its start on an idle worker, at the 99th percentile",
    size: 200,
    operation: "job",
    unit: "ns",
    targets: [{ peers: pools, ratio: 1 }],
  },
  // `size` times: pause for 1 ms, then have job `i` answered. The figure is the CPU time of the whole process.
  "low-load-cpu": {
    ...summing,
    title: "CPU time for each job, at one job a millisecond",
    size: 200,
    operation: "job",
    unit: "ns",
    targets: [{ peers: pools, ratio: 1 }],
  },
  // A new process imports the pool, starts it, and has job 0 answered. The size is ignored.
  "first-result": {
    title: "from importing a pool to the answer of its first job, in a new process",
    size: 1,
    operation: "process",
    operations: (): number => 1,
    expected: (): number => 1,
    unit: "ns",
    targets: [{ peers: pools, ratio: 1 }],
  },
  // `size` times: start a pool, have job `i` answered, and stop the pool. The figure leaves out the stopping.
  "pool-start": {
    ...summing,
    title: "from no pool to the answer of its first job",
    size: 1,
    operation: "pool",
    unit: "ns",
    targets: [],
  },
  // A pool that has worked sits idle for `size` ms, and then answers a job with `size`. The figure is the CPU time of
  // the whole process meanwhile, which includes the one timer that ends the wait.
  "idle-cpu": {
    ...counting,
    title: "CPU time of a process with an idle pool",
    size: 200,
    operation: "idle millisecond",
    unit: "ns",
    targets: [],
  },
  queue: {
    ...streaming,
    title: "numbers between two threads, through a queue for any number of them",
    targets: [{ peers: ["ringbuf"], ratio: 0.8 }],
  },
  ring: {
    ...streaming,
    title: "numbers between two threads, through a ring for just those two",
    quick: true,
    targets: [{ peers: ["ringbuf"], ratio: 2 }],
  },
  // One thread sends the numbers, and each of two others receives them all and adds them up. A run returns that sum, if
  // they agree.
  broadcast: {
    ...streaming,
    title: "a broadcast from one thread to two others",
    size: 20_000,
    operation: "message",
    targets: [{ peers: ["threads"], ratio: 5 }],
  },
  // Jobs go through a JetStream work queue on loopback to a worker in a second process, `CLUSTER_JOBS` at a time.
  cluster: {
    ...summing,
    title: "tiny jobs through a NATS work queue",
    size: 2000,
    operation: "job",
    targets: [{ peers: ["nats"], ratio: 0.7 }],
  },
  // An echo server and its `ECHO_CLIENTS` clients, which are plain sockets on a second thread, talk over loopback. Each
  // client sends a message and waits for all of it to come back, `size` times. A run returns how many came back whole.
  echo: {
    ...echoing,
    title: "an echo server, with messages of 64 bytes",
    size: 400,
    targets: [{ peers: ["net"], ratio: 0.8 }],
  },
  // Node allocates a buffer for each read. What the allocator does with those moves every server's cost severalfold.
  "echo-64kb": { ...echoing, title: "an echo server, with messages of 64 KB", size: 40, targets: [] },
  // A new process imports the package, and times that itself. The size is ignored.
  import: {
    title: "importing the package in a new process",
    size: 1,
    operation: "import",
    operations: (): number => 1,
    expected: (): number => 1,
    unit: "ns",
    targets: [{ peers: ["piscina"], ratio: 0.5 }],
  },
  // esbuild bundles, for a browser, a module that exports only what it takes to run a task and to sleep. The size is
  // ignored. A run loads the bundle, sleeps in a task and returns 1.
  "bundle-size": {
    title: "a minified and gzipped bundle that can run a task and sleep",
    size: 1,
    operation: "bundle",
    operations: (): number => 1,
    expected: (): number => 1,
    unit: "bytes",
    ordinary: "",
    targets: [{ atMost: 10_000, setting: "without diagnostics" }],
  },
} satisfies Record<string, Workload>;

/** The name of a workload in the catalogue. */
export type WorkloadName = keyof typeof workloads;
