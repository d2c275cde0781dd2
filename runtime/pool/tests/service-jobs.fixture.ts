// The jobs of the tests of what a service needs: limits, kills, settings and cleanups.
import { setTimeout as wait } from "node:timers/promises";
import { threadId } from "node:worker_threads";
import type { Coroutine } from "rouse";
import { fork, jobSignal, portable, throwIfCancelled, workerData, workerIndex } from "rouse/pool";
import { arrivals, arrive, type Gate, isOpen, until } from "./gate.fixture.js";
import { fib } from "./jobs.fixture.js";

export { add, block, echo, exit, fan, fib, linger, raise, relay, where } from "./jobs.fixture.js";

/** Never stops, and never looks at its abort. */
export function spin(gate: Gate): never {
  arrive(gate);
  for (;;);
}

/** Lets another worker steal `spin`, and joins it. */
export function* forkSpin(gate: Gate): Coroutine<void> {
  const child = fork(spin, gate);
  while (arrivals(gate) === 0);
  yield* child;
}

/** Arrives, and waits for the gate without blocking its worker. Returns that worker. */
export async function waitAt(gate: Gate): Promise<number> {
  arrive(gate);
  await until(() => isOpen(gate));
  return workerIndex();
}

let started = 0;

/** Returns how many of its kind were under way on this worker when it began, itself included. */
export async function overlap(): Promise<number> {
  const count = ++started;
  await wait(1);
  started--;
  return count;
}

/** Which thread runs it. */
export const thread = (): number => threadId;

/** What this worker was started with. */
export const settings = () => ({
  color: process.env.ROUSE_TEST_COLOR,
  argv: process.argv.slice(2),
  data: workerData(),
});

/** A cleanup that waits, and then arrives at the gate which is the worker's data. */
export async function tidy(): Promise<void> {
  await wait(5);
  arrive(workerData<Gate>());
}

/** A cleanup that arrives there, and never ends. */
export function tidyForEver(): Promise<void> {
  arrive(workerData<Gate>());
  return new Promise(() => {});
}

/** A cleanup that ends its worker. */
export const tidyAndExit = (): unknown => process.exit(1);

/** Doubles, as a portable future. */
export const doublePortably = portable({ n: "i32" }, (state) => 2 * state.n);

/** A cleanup that calls all that a job can, and arrives at the worker's gate if that gave the right answers. */
export function* tidyAsAJob(): Coroutine<void> {
  throwIfCancelled();
  const answers = [jobSignal().aborted, yield* fork(fib, 10), yield* fork(doublePortably, { n: 2 })];
  if (answers.join() === "false,55,4") yield* fork(tidy);
}

/** A cleanup that fails. */
export function tidyBadly(): never {
  throw new RangeError("untidy");
}

/** An error class that the module exports. */
export class QuotaError extends RangeError {
  override name = "QuotaError";

  constructor(readonly limit: number) {
    super(`over ${limit}`);
  }

  get advice(): string {
    return `stay under ${this.limit}`;
  }
}

/** Throws one, as the cause of another. */
export function exceed(limit: number): never {
  throw Object.assign(new QuotaError(limit), { cause: new QuotaError(0) });
}

/** An error class with a private field. */
export class CodedError extends Error {
  readonly #code = "E_CODED";

  get code(): string {
    return this.#code;
  }

  toJSON(): object {
    return { code: this.#code };
  }
}

/** Throws one. */
export function failCoded(): never {
  throw new CodedError("coded");
}

/** Returns, and then keeps its worker for good. */
export function spinLater(gate: Gate): void {
  setImmediate(() => spin(gate));
}

/** Whether its argument has that class here. */
export const isQuotaError = (error: Error): boolean => error instanceof QuotaError;

/** Doubles. */
export const double = (n: number): number => 2 * n;

/** Counts up to `end`. */
export const upTo = (end: number): number[] => Array.from({ length: end }, (_, i) => i);

/** Writes each index of a range. */
export function fill(start: number, end: number, into: Int32Array): void {
  for (let i = start; i < end; i++) into[i] = i;
}
