// The jobs of the tests of loops, streams and scheduling.
import { type Coroutine, interval, Pending, type Poll, sleep, yieldNow } from "rouse";
import { fork, jobSignal, portable, transfer, workerIndex } from "rouse/pool";
import { arrivals, arrive, type Gate, hold, isOpen, open } from "../../tests/gate.fixture.js";
import { add, raise } from "../../tests/jobs.fixture.js";

export { add, block, countdown, echo, fib, makeClosure, raise, visit, where } from "../../tests/jobs.fixture.js";

/** Blocks the thread. */
function stall(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

// For loops.

export const square = (n: number): number => n * n;

export function* squareLater(n: number): Coroutine<number> {
  yield* yieldNow();
  return yield* fork(square, n);
}

export async function squareAsync(n: number): Promise<number> {
  await new Promise((resolve) => setImmediate(resolve));
  return n * n;
}

export const parity = (n: number) => (n % 2 === 0 ? 0 : 1);

export const digits = (n: number): string => `${n},`;

export const concat = (left: string, right: string): string => left + right;

export const concatAsync = async (left: string, right: string): Promise<string> => left + right;

const box = { value: 0 };

/** Returns the same object each time. */
export const inSameBox = (value: number): { value: number } => Object.assign(box, { value });

/** Changes its left operand. */
export function addBoxes(left: { value: number }, right: { value: number }): { value: number } {
  left.value += right.value;
  return left;
}

/** Ends once `count` calls are waiting at the same time. */
export function* meet({ gate, count }: { gate: Gate; count: number }): Coroutine<void> {
  arrive(gate);
  while (arrivals(gate) < count) yield* sleep(1);
}

export function refuseSeven(n: number): number {
  return n === 7 ? raise(new RangeError("seven")) : n;
}

/** Counts a call for each index. */
export function tally(start: number, end: number, counts: Int32Array): void {
  for (let i = start; i < end; i++) Atomics.add(counts, i, 1);
}

export function* tallyLater(start: number, end: number, counts: Int32Array): Coroutine<void> {
  yield* yieldNow();
  yield* fork(tally, start, end, counts);
}

export async function tallyAsync(start: number, end: number, counts: Int32Array): Promise<void> {
  await new Promise((resolve) => setImmediate(resolve));
  tally(start, end, counts);
}

/** Adds the length of its part to a total. */
export function measure(start: number, end: number, total: BigInt64Array): void {
  Atomics.add(total, 0, BigInt(end - start));
}

/** The indices from `from` up to `to` are slow, until each of two workers has marked itself on one of them. */
export function dearBand(start: number, end: number, from: number, to: number, marks: Int32Array): void {
  for (let i = Math.max(start, from); i < Math.min(end, to); i++) {
    Atomics.store(marks, workerIndex(), 1);
    if (marks.includes(0)) stall(50);
  }
}

/** Each index takes a millisecond until the gate opens. The index `bad` fails. */
export function crawl(start: number, end: number, gate: Gate, bad: number): void {
  for (let i = start; i < end && !isOpen(gate); i++) {
    if (i === bad) throw new RangeError("bad index");
    arrive(gate);
    stall(1);
  }
}

/** Arrives, and opens the gate when its signal aborts. */
export async function heedRange(_start: number, _end: number, gate: Gate): Promise<void> {
  jobSignal().addEventListener("abort", () => open(gate));
  arrive(gate);
  await new Promise(() => {});
}

// For streams.

/** Arrives before each item, and opens the gate at its end. */
export function* count(gate: Gate, length: number): Generator<number> {
  try {
    for (let i = 0; i < length; i++) yield arrive(gate);
  } finally {
    open(gate);
  }
}

export async function* countAsync(gate: Gate, length: number): AsyncGenerator<number> {
  for (const item of count(gate, length)) {
    await new Promise((resolve) => setImmediate(resolve));
    yield item;
  }
}

export const beats = (length: number) =>
  interval(1)
    .map(() => "beat")
    .take(length);

export const listLater = async (items: unknown[]): Promise<unknown[]> => items;

/** Reports, and then blocks its worker until the gate opens. */
export function* progress(gate: Gate): Generator<string> {
  yield "begun";
  hold(gate);
  yield "ended";
}

/** Gives two items and then goes wrong. */
export function* spoil(how: "throw" | "exit" | "closure" | "fork"): Generator<unknown> {
  yield* [1, 2];
  if (how === "throw") throw new RangeError("spoilt");
  if (how === "exit") process.exit(3);
  if (how === "fork") fork(raise, new RangeError("spoilt"));
  else yield { call() {} };
}

/** Gives a buffer, and then what it has left of it. */
export function* moveOut(): Generator<Uint8Array> {
  const bytes = new Uint8Array([1, 2]);
  yield transfer(bytes, [bytes.buffer]);
  yield new Uint8Array(bytes.length);
}

// For scheduling.

/** Always ready, and so always in its priority's queue, until the gate opens. */
export const nag = portable({}, (_, ctx, gate: Gate): Poll<void> => {
  if (isOpen(gate)) return;
  arrive(gate);
  ctx.waker.wake();
  return Pending;
});

/** Forks a sum, and says where it began and ended. */
export function* forkOnce(): Coroutine<number[]> {
  const began = workerIndex();
  return [began, yield* fork(add, 1, 2), workerIndex()];
}
