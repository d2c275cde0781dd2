// The jobs of the pool's tests.
import { readFile } from "node:fs/promises";
import { threadId } from "node:worker_threads";
import {
  all,
  blockOn,
  type Coroutine,
  Executor,
  future,
  interval,
  ManualClock,
  never,
  Pending,
  type Pollable,
  pollFn,
  race,
  ready,
  run,
  sleep,
  spawn,
  timeout,
  yieldNow,
} from "rouse";
import { fork, jobSignal, Pool, portable, throwIfCancelled, transfer, workerIndex } from "rouse/pool";
import type { MpmcQueue } from "rouse/shared";
import { arrivals, arrive, type Gate, hold, isOpen, newGate, open } from "./gate.fixture.js";

// Plain jobs.

/** Adds. */
export const add = (a: number, b: number): number => a + b;

/** Returns its argument. */
export const echo = (value: unknown): unknown => value;

/** Returns its arguments. */
export const echoAll = (...values: unknown[]): unknown[] => values;

/** Throws its argument. */
export function raise(error: unknown): never {
  throw error;
}

/** Counts itself in at the gate. */
export const visit = (gate: Gate): number => arrive(gate);

/** Blocks its worker until the gate opens, and says which thread that is. */
export function block(gate: Gate): { index: number; threadId: number } {
  hold(gate);
  return { index: workerIndex(), threadId };
}

/** Says which worker runs it. */
export const where = (): number => workerIndex();

/** A hand-written future. */
export function countdown(left: number): Pollable<string> {
  return {
    poll(ctx) {
      if (left-- === 0) return "liftoff";
      ctx.waker.wake();
      return Pending;
    },
  };
}

/** Arrives, and is always ready until the gate opens. Returns the workers that polled it. */
export function* wander(gate: Gate): Coroutine<number[]> {
  const workers = new Set([workerIndex()]);
  arrive(gate);
  while (!isOpen(gate)) {
    yield* yieldNow();
    workers.add(workerIndex());
  }
  return [...workers];
}

/** Arrives, waits for ever, and opens the gate when it is dropped. */
export function* linger(gate: Gate): Coroutine<void> {
  try {
    arrive(gate);
    yield* never();
  } finally {
    open(gate);
  }
}

/** Never suspends, and ends only by an abort. */
export function grind(gate: Gate): never {
  arrive(gate);
  for (;;) throwIfCancelled();
}

/** Arrives, and opens the gate when its signal aborts. */
export async function heed(gate: Gate): Promise<void> {
  jobSignal().addEventListener("abort", () => open(gate));
  arrive(gate);
  await new Promise(() => {});
}

/** Kills its worker. */
export const exit = (code: number): never => process.exit(code);

// Messages.

let posts = 0;
const ownGate = newGate();

/** Counts what this thread posts from now on, but for the 0 that only wakes a thread. Returns the gate of `forkAndHold`. */
export function countPosts(): Gate {
  const { postMessage } = MessagePort.prototype;
  MessagePort.prototype.postMessage = function (this: MessagePort, ...args: unknown[]) {
    if (args[0] !== 0) posts++;
    Reflect.apply(postMessage, this, args);
  };
  return ownGate;
}

/** The count that `countPosts` keeps. */
export const postsSoFar = (): number => posts;

/** Ends in its first poll, with the hint to a fork still queued. */
export function forkAndAbort(): void {
  fork(echo, 1).abort();
}

/** Leaves a fork to thieves. Its gate is no argument, as a shared buffer takes a message. */
export function* forkAndHold(value: unknown): Coroutine<unknown> {
  const child = fork(echo, value);
  hold(ownGate);
  return yield* child;
}

// Values.

/** A class with a method. */
export class Point {
  constructor(public x: number) {}

  double(): number {
    return this.x * 2;
  }
}

/** Returns instances of classes. */
export const instances = () => ({ point: new Point(1), points: new Map([[1, new Point(2)]]), bytes: Buffer.from("a") });

/** Needs a method of its argument. */
export const doublePoint = (point: Point): number => point.double();

/** Returns what cannot be copied. */
export const makeClosure = (): unknown => ({ call() {} });

/** Throws what cannot be copied. */
export const raiseClosure = (): never => raise({ call() {} });

/** Throws an error with all that an error can have. */
export function raiseDetailed(): never {
  class QuotaError extends RangeError {
    override name = "QuotaError";
    limit = { bytes: 10n };
    retry = () => {};
  }
  throw new QuotaError("too much", { cause: new TypeError("the cause") });
}

/** Writes through a view, a buffer and a queue, and returns the view. */
export function scribble(view: Int32Array, nested: { buffer: SharedArrayBuffer }, queue: MpmcQueue): Int32Array {
  view[0] = 7;
  new Uint8Array(nested.buffer)[0] = 8;
  queue.push(9);
  return view;
}

let lastMoved = new Uint8Array(1);

/** Moves its argument back. */
export function moveBack(bytes: Uint8Array<ArrayBuffer>): Uint8Array {
  lastMoved = bytes;
  return transfer(bytes, [bytes.buffer]);
}

/** Moves a buffer and a port back. */
export function moveAllBack(parts: { bytes: Uint8Array<ArrayBuffer>; tail: Uint8Array; port: MessagePort }) {
  return transfer(parts, [parts.bytes.buffer, parts.port]);
}

/** What is left here of the argument of `moveBack`. */
export const lengthOfMoved = (): number => lastMoved.length;

const kept = { changes: 0 };

/** Changes its argument, and returns an object that it keeps. */
export function meddle(list: number[]): { list: number[]; kept: object } {
  list.push(2);
  return { list, kept };
}

/** Changes an argument after the fork, and reports what either side sees. */
export function* forkAndChange(): Coroutine<unknown> {
  const list = [1];
  const child = fork(meddle, list);
  list.push(3);
  const result = yield* child;
  return { parent: list, child: result.list, sameResult: result.kept === kept };
}

/** The jobs that `relay` can fork. */
export const forkable = {
  echo,
  raise,
  makeClosure,
  raiseClosure,
  raiseDetailed,
  scribble,
  moveBack,
  where,
  linger,
  exit,
};

/** The name of one of those. */
export type Forkable = keyof typeof forkable;

/** Forks a job, blocks until the gate opens, and joins it. */
export function* relay(gate: Gate, name: Forkable, args: unknown[]): Coroutine<unknown> {
  const child = fork(forkable[name] as (...args: unknown[]) => unknown, ...args);
  hold(gate);
  return yield* child;
}

// Forks.

/** A binary tree of forks. */
export function* fib(n: number): Coroutine<number> {
  if (n < 2) return n;
  const a = fork(fib, n - 1);
  const b = fork(fib, n - 2);
  return (yield* a) + (yield* b);
}

/** A chain of forks, each joined. */
export function* chain(depth: number): Coroutine<number> {
  return depth === 0 ? 0 : 1 + (yield* fork(chain, depth - 1));
}

let chainEnd: Gate;

/** A chain of forks that nobody joins. The last one lingers. It needs a pool of one worker. */
export function looseChain(depth: number, gate?: Gate): void {
  chainEnd = gate ?? chainEnd;
  if (depth === 0) fork(linger, chainEnd);
  else fork(looseChain, depth - 1);
}

let unfinished = 0;

/** A binary tree whose nodes each hold 1 kB. Returns the most that were forked and unfinished at once. */
export function* heavyTree(depth: number): Coroutine<number> {
  if (depth === 0) return unfinished;
  const ballast = new Array(128).fill(depth);
  unfinished += 2;
  const peaks = yield* all([fork(heavyTree, depth - 1), fork(heavyTree, ballast[0] - 1)]);
  unfinished -= 2;
  return Math.max(...peaks, ballast[1]);
}

/** Forks `count` jobs before it joins any, and sums their results. */
export function* fan(count: number): Coroutine<number> {
  const children = Array.from({ length: count }, (_, i) => fork(add, i, 1));
  let sum = 0;
  for (const child of children) sum += yield* child;
  return sum;
}

/** Returns without joining its fork. */
export function abandon(gate: Gate): string {
  fork(wander, gate);
  return "returned";
}

/** Returns without joining a fork that fails. */
export function abandonFailure(): void {
  fork(raise, "unjoined");
}

/** Returns without joining a fork whose arguments cannot be copied. */
export function abandonUncopyable(): void {
  fork(echo, Symbol("local"));
}

/** Catches the failure of a fork, after `readyAwaits` awaits that do not suspend. */
export function* rescue(readyAwaits: number, copyable: boolean): Coroutine<string> {
  for (let i = 0; i < readyAwaits; i++) yield* ready(i);
  try {
    return yield* fork(raise, copyable ? new RangeError() : Symbol("local"));
  } catch (error) {
    return `${(error as Error).name}, then ${yield* fork(add, 1, 2)}`;
  }
}

/** Catches the failure of a fork with `await`. */
export async function rescueAsync(copyable: boolean): Promise<string> {
  try {
    return await fork(raise, copyable ? new RangeError() : Symbol("local"));
  } catch (error) {
    return (error as Error).name;
  }
}

/** Waits for one fork while another fails. */
export function* failBeside(gate: Gate): Coroutine<string> {
  const sibling = fork(linger, gate);
  while (arrivals(gate) === 0) yield* yieldNow();
  try {
    fork(raise, "beside");
    yield* sibling;
    return "joined";
  } catch {
    return "caught";
  }
}

/** Forks a visit, and then a failure, which one worker runs first. */
export function failFirst(gate: Gate): void {
  fork(visit, gate);
  fork(raise, "first");
}

/** Aborts its own fork, and goes on. */
export function* dismiss(gate: Gate): Coroutine<string> {
  const child = fork(linger, gate);
  while (arrivals(gate) === 0) yield* yieldNow();
  child.abort();
  while (child.state === "running") yield* yieldNow();
  return child.state;
}

/** Forks when its job is no longer known. */
export async function forkLate(): Promise<void> {
  await null;
  fork(add, 1, 2);
}

/** Forks a function that is no export. */
export function forkStranger(): void {
  fork(function stranger() {});
}

// The rest of the runtime, inside a job.

/** Uses timers, combinators and a task. */
export function* useRouse(): Coroutine<unknown[]> {
  const task = spawn(sleep(1).map(() => "task"));
  yield* interval(1).next();
  const late = timeout(1, never()).orElse((error) => ready((error as Error).name));
  return yield* all([task, late, race([never(), ready("race")]), future(Promise.resolve("promise"))]);
}

/** Uses a timer, a file and `run`. */
export async function usePlatform(): Promise<boolean> {
  await new Promise((resolve) => setTimeout(resolve, 1));
  await run(sleep(1));
  return (await readFile(new URL(import.meta.url), "utf8")).includes("usePlatform");
}

/** Sleeps an hour on a clock that advances by itself. */
export function skipAnHour(): number {
  const clock = new ManualClock({ autoAdvance: true });
  new Executor({ clock }).blockOn(sleep(3_600_000));
  return clock.now();
}

/** Blocks on what nothing can wake. */
export const deadlock = (): never => blockOn(never());

/** Runs a job on a pool of its own. */
export async function usePool(): Promise<number> {
  const pool = await Pool.start({ module: import.meta.url, workers: 1 });
  const sum = await pool.spawn(add, 1, 2);
  await pool.close();
  return sum;
}

/** Ends at once, and leaves a timer that opens the gate. */
export function openLater(gate: Gate): void {
  setTimeout(() => open(gate), 5);
}

/** Leaves a task behind that fails. */
export function strayFailure(): void {
  spawn(() => raise(new RangeError("stray")));
}

/** Finishes after a real delay. */
export function* nap(ms: number): Coroutine<string> {
  yield* sleep(ms);
  return "rested";
}

const steps: string[] = [];

/** Notes that it has run. */
export const note = (step: string): number => steps.push(step);

/** Waits for forks in several ways, and gives the order in which all of it ran. */
export function* orderOfForks(): Coroutine<string[]> {
  const [a, b, c] = ["a", "b", "c"].map((step) => fork(note, step));
  yield* b;
  note("joined b");
  spawn(pollFn(() => note("task")));
  yield* a;
  yield* all([
    (function* () {
      yield* fork(note, "d");
    })(),
    pollFn(() => note("branch")),
    c,
  ]);
  return steps.splice(0);
}

/** Waits for one fork after another, until both a timer of its own and one of the event loop have fired. */
export function* forkUntilTimers(): Coroutine<boolean> {
  const timer = spawn(sleep(1));
  let fired = false;
  setTimeout(() => {
    fired = true;
  });
  while (!fired || timer.state === "running") yield* fork(add, 1, 2);
  return fired;
}

/** Makes forks, arrives at `gate`, and then keeps its worker until they have all run. */
export function forkAndSpin(gate: Gate, done: Gate, count: number): void {
  for (let i = 0; i < count; i++) fork(visit, done);
  arrive(gate);
  while (arrivals(done) < count) Atomics.wait(done, 0, 0, 1);
}

/** Returns large buffers that it goes on to change. */
export function keepAndChange(): unknown[] {
  const bytes = new Uint8Array(100_000).fill(1);
  const slice = Buffer.alloc(100_000, 2).subarray(10);
  setImmediate(() => bytes.fill(0));
  lastMoved = bytes;
  return [bytes, bytes.subarray(5), slice];
}

/** Recurses until the stack is full, and waits for a fork at each level. */
export function* runAway(): Coroutine<number> {
  yield* fork(add, 1, 2);
  return yield* runAway();
}

/** Waits for a fork as a promise. */
export const awaitFork = async (): Promise<number> => await fork(add, 1, 2);

/** Arrives, and loops until it is aborted, as a portable job. */
export const grindPortably = portable({}, (_state, _ctx, gate: Gate) => grind(gate));

/** Waits for that as a fork. */
export function* forkPortable(gate: Gate): Coroutine<void> {
  yield* fork(grindPortably, {}, gate);
}

/** Arrives at `done` after a portable fork, which it makes a moment after it has started. */
export function* napThenForkPortable(done: Gate): Coroutine<void> {
  yield* sleep(10);
  yield* fork(visitPortably, {}, done);
}

/** The same as `visit`. */
export const visitPortably = portable({}, (_state, _ctx, gate: Gate) => arrive(gate));
