// The soak's jobs. Each counts its steps in shared memory, which shows work that was skipped or done twice.

import { workerData } from "node:worker_threads";
import { all, type Coroutine, channel, Done, never, Pending, sleep, spawn, yieldNow } from "rouse";
import { fork, portable, transfer, workerIndex } from "rouse/pool";
import { SharedChannel } from "rouse/shared";
import { type Cells, DOOMED, ELDERS, INDEX, STEPS, tallyOf } from "./cells.js";
import { liveHeapMb } from "./memory.js";
import { childrenOf, fold } from "./shapes.js";

function step(id: number): void {
  const { steps, life } = workerData as Cells;
  Atomics.store(life, INDEX, workerIndex());
  Atomics.add(life, STEPS, 1);
  Atomics.add(steps, tallyOf(id), 1);
}

/** Gives its argument back. */
export function echo(id: number, value: unknown): unknown {
  step(id);
  return value;
}

/** Moves its argument back. */
export function handBack(id: number, bytes: Uint8Array<ArrayBuffer>): Uint8Array {
  step(id);
  return transfer(bytes, [bytes.buffer]);
}

/** Says where it ran. */
export function whereAmI(id: number): number {
  step(id);
  return workerIndex();
}

/** Fails in a fork, and catches that. */
export function* recover(id: number): Coroutine<string> {
  try {
    return yield* fork(refuse, id);
  } catch (error) {
    if (error instanceof RangeError) return error.message;
    throw error;
  }
}

/** Throws. */
export function refuse(id: number): string {
  step(id);
  throw new RangeError(`refused ${id}`);
}

/** Hashes a tree with a fork for each node. Some nodes sleep or yield, which leaves time to steal their children. */
export function* tree(id: number, seed: number, depth: number): Coroutine<number> {
  step(id);
  const children = childrenOf(seed, depth).map((child) => fork(tree, id, child, depth - 1));
  if (seed % 16 === 0) yield* sleep(seed % 3);
  else if (seed % 4 === 0) yield* yieldNow();
  return (yield* all(children)).reduce(fold, seed);
}

/** Sleeps on the executor's timers. */
export function* nap(id: number, ms: number): Coroutine<number> {
  step(id);
  yield* sleep(ms);
  return id;
}

/** Sleeps on the event loop's timers. */
export async function doze(id: number, ms: number): Promise<number> {
  step(id);
  return await new Promise((resolve) => setTimeout(resolve, ms, id));
}

/** Ends only by an abort, which has to reach a chain of forks. */
export function* hang(id: number, depth: number): Coroutine<void> {
  step(id);
  yield* depth === 0 ? never() : fork(hang, id, depth - 1);
}

/** Hashes the numbers below `count`, passed between two tasks of one worker. */
export function* localPipe(id: number, capacity: number, count: number): Coroutine<number> {
  const [tx, rx] = channel<number>(capacity);
  spawn(function* () {
    for (let n = 0; n < count; n++) yield* tx.send(n);
    tx.close();
  });
  let hash = 0;
  for (let n = yield* rx.recv(); n !== Done; n = yield* rx.recv()) {
    step(id);
    hash = fold(hash, n);
  }
  return hash;
}

/** The same between two forks, of which the receiver may be portable. */
export function* sharedPipe(id: number, capacity: number, count: number, roams: boolean): Coroutine<number> {
  const pipe = new SharedChannel<number>(capacity, { messageBytes: 32 });
  const receiver = roams ? fork(roamingReceiver, { hash: 0 }, id, pipe) : fork(receive, id, pipe);
  return (yield* all([receiver, fork(send, pipe, count)]))[0];
}

/** The sender of `sharedPipe`. */
export function* send(pipe: SharedChannel<number>, count: number): Coroutine<void> {
  for (let n = 0; n < count; n++) yield* pipe.send(n);
  pipe.close();
}

/** The receiver of `sharedPipe`. */
export function* receive(id: number, pipe: SharedChannel<number>): Coroutine<number> {
  let hash = 0;
  for (let n = yield* pipe.recv(); n !== Done; n = yield* pipe.recv()) {
    step(id);
    hash = fold(hash, n);
  }
  return hash;
}

/** The portable receiver of `sharedPipe`. */
export const roamingReceiver = portable({ hash: "i32" }, (state, ctx, id: number, pipe: SharedChannel<number>) => {
  for (let n = pipe.recv().poll(ctx); n !== Done; n = pipe.recv().poll(ctx)) {
    if (n === Pending) return Pending;
    step(id);
    state.hash = fold(state.hash, n);
  }
  return state.hash;
});

/** Hashes the numbers below `count`, one in each poll. */
export const roam = portable({ n: "i32", hash: "i32" }, (state, ctx, id: number, count: number) => {
  step(id);
  state.hash = fold(state.hash, state.n++);
  if (state.n === count) return state.hash;
  if (state.n % 8 === 0) ctx.wakeAt(ctx.now() + 1);
  else ctx.waker.wake();
  return Pending;
});

/** An item of `map` and `mapReduce`. */
export function spell([id, n]: number[]): string {
  step(id);
  return `${n},`;
}

/** Associative, and not commutative. */
export const concat = (left: string, right: string): string => left + right;

/** A part of `forRange`. */
export function mark(start: number, end: number, id: number, out: Int32Array): void {
  for (let n = start; n < end; n++) {
    step(id);
    out[n] += n + 1;
  }
}

/** Streams the numbers below `count`. */
export function* countUp(id: number, count: number): Generator<number> {
  for (let n = 0; n < count; n++) {
    step(id);
    yield n;
  }
}

/** Kills its worker, unless that is an elder, from the end of a chain of forks. */
export function* die(id: number, depth: number, how: "exit" | "throw"): Coroutine<string> {
  step(id);
  if (depth > 0) return yield* fork(die, id, depth - 1, how);
  if (workerIndex() < ELDERS) return "spared";
  Atomics.store((workerData as Cells).life, DOOMED, 1);
  if (how === "exit") process.exit(1);
  setImmediate(() => {
    throw new Error("A planned death");
  });
  return yield* never();
}

/** Ignores its abort, and so has to be killed, unless its worker is an elder. */
export function* stick(id: number): Coroutine<void> {
  step(id);
  if (workerIndex() < ELDERS) return yield* never();
  Atomics.store((workerData as Cells).life, DOOMED, 1);
  for (const word = new Int32Array(new SharedArrayBuffer(4)); ; ) Atomics.wait(word, 0, 0);
}

/** This worker's live heap. */
export const weigh = (): number => liveHeapMb();
