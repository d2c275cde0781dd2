// The jobs of the tests of aborts, deaths and shutdown.
import { threadId } from "node:worker_threads";
import { type Coroutine, never, yieldNow } from "rouse";
import { fork, jobSignal, throwIfCancelled, workerIndex } from "rouse/pool";
import { arrivals, arrive, type Gate, hold, isOpen, open } from "../../tests/gate.fixture.js";

/** Returns its arguments. */
export const echo = (...values: unknown[]): unknown[] => values;

/** Says which worker runs it. */
export const where = (): number => workerIndex();

/** Says which thread runs it. */
export const identify = (): number => threadId;

/** Counts itself in at the gate. */
export const visit = (gate: Gate): number => arrive(gate);

/** Blocks its worker until the gate opens. */
export const block = (gate: Gate): void => hold(gate);

/** Prints `count` lines. */
export function chatter(count: number): void {
  for (let line = 1; line <= count; line++) console.log(line);
}

// Ways to wait for an abort. Each arrives at the gate, and opens it when the abort reaches it.

/** Suspended. */
export function* linger(gate: Gate): Coroutine<void> {
  try {
    arrive(gate);
    yield* never();
  } finally {
    open(gate);
  }
}

/** In a loop that never suspends. */
export function grind(gate: Gate): void {
  try {
    arrive(gate);
    for (;;) throwIfCancelled();
  } finally {
    open(gate);
  }
}

/** In an async function. */
export async function heed(gate: Gate): Promise<void> {
  jobSignal().addEventListener("abort", () => open(gate));
  arrive(gate);
  await new Promise(() => {});
}

/** The name of one of those. */
export type Waiter = "linger" | "grind" | "heed";

/** Each by its name. */
export const waiters: Record<Waiter, (gate: Gate) => unknown> = { linger, grind, heed };

/** All the names. */
export const WAITERS = Object.keys(waiters) as Waiter[];

/** Keeps the worker busy until a thief has started the job that arrives at `gate`. */
function awaitThief(gate: Gate): void {
  while (arrivals(gate) === 0) Atomics.wait(gate, 0, 0, 1);
}

/** Waits for a fork that another worker runs. */
export function* lend(waiter: Waiter, gate: Gate): Coroutine<void> {
  const child = fork(waiters[waiter], gate);
  awaitThief(gate);
  yield* child;
}

/** On two workers: its fork is stolen, and the fork of that is stolen back. */
export function* lendTwice(waiter: Waiter, gate: Gate, first: Gate): Coroutine<void> {
  const child = fork(lendOn, waiter, gate, first);
  awaitThief(first);
  yield* child;
}

/** The middle of `lendTwice`. */
export function* lendOn(waiter: Waiter, gate: Gate, first: Gate): Coroutine<void> {
  arrive(first);
  yield* lend(waiter, gate);
}

/** A tree of forks that is too large ever to finish. */
export function* endless(depth: number): Coroutine<void> {
  if (depth === 0) return;
  const children = [fork(endless, depth - 1), fork(endless, depth - 1)];
  for (const child of children) yield* child;
}

/** Throws while it is dropped. */
export function* resist(gate: Gate): Coroutine<void> {
  try {
    yield* linger(gate);
  } finally {
    raise("in finally");
  }
}

/** Arrives, and ignores every abort. */
export function spin(gate: Gate): never {
  arrive(gate);
  for (;;);
}

/** Ends at once, and leaves its worker blocked until the gate opens. */
export function blockLater(gate: Gate): void {
  setTimeout(() => hold(gate));
}

// Ways to die.

function raise(message: string): never {
  throw new RangeError(message);
}

const deaths = {
  exit: () => process.exit(3),
  uncaught: () => setImmediate(() => raise("uncaught")),
  rejection: () => Promise.reject(new RangeError("rejection")),
  memory() {
    for (const hoard = []; ; ) hoard.push(new Array(10_000).fill(0.5));
  },
  exitListener() {
    process.on("exit", () => raise("in a listener"));
    process.exit(3);
  },
};

/** The name of one of those. */
export type Death = keyof typeof deaths;

/** Kills its worker. */
export function* die(how: Death, ..._ballast: unknown[]): Coroutine<never> {
  deaths[how]();
  return yield* never();
}

/** Ends at once. Its worker exits when the gate opens, and arrives there after its last message. */
export function dieLater(gate: Gate): void {
  process.on("exit", () => arrive(gate));
  setInterval(() => isOpen(gate) && process.exit(3), 1);
}

/** Kills its worker once a thief has its fork. */
export function* orphan(waiter: Waiter, gate: Gate, how: Death): Coroutine<void> {
  fork(waiters[waiter], gate);
  awaitThief(gate);
  yield* die(how);
}

/** Kills its worker with forks that nobody has started. */
export function orphanQueued(gate: Gate): void {
  for (let i = 0; i < 100; i++) fork(visit, gate);
  deaths.exit();
}

/** Arrives, and kills its worker. */
export function* arriveAndDie(gate: Gate, how: Death): Coroutine<void> {
  arrive(gate);
  yield* die(how);
}

/** Catches the death of the thief of its fork, and forks again. */
export function* outlive(gate: Gate, how: Death): Coroutine<unknown[]> {
  const child = fork(arriveAndDie, gate, how);
  awaitThief(gate);
  try {
    yield* child;
    return [];
  } catch (error) {
    return yield* fork(echo, error);
  }
}

// Load.

/** Notes in `marks` who started it, and gives its text back after a few polls. */
export function* work(marks: Int32Array, id: number, text: string): Coroutine<string> {
  Atomics.add(marks, id, 1);
  for (let i = 0; i < id % 3; i++) yield* yieldNow();
  return text;
}

/** Counts the leaves of a tree of forks, each of which carries `text`. */
export function* tree(depth: number, text: string): Coroutine<number> {
  if (depth === 0) return 1;
  const [a, b] = [fork(tree, depth - 1, text), fork(tree, depth - 1, text)];
  return (yield* a) + (yield* b);
}
