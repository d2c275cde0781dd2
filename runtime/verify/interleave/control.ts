// The explorer's own shared memory. One thread at a time holds the turn, and only that thread touches the control
// block, so plain accesses are enough. Passing the turn is the only synchronisation, and the only system call.
import { Buffer } from "node:buffer";
import { sharedWords } from "./scenario.js";

/** Taken before a worker replaces them. */
const { exchange, notify, store, wait } = Atomics;

export const MAX_THREADS = 6;
/** The index of the main thread, which starts and judges each schedule. */
export const DRIVER = MAX_THREADS;
/** A choice is the thread that goes next, or this: the running thread stops for good. */
export const DIE = MAX_THREADS;

const MAX_CHOICES = 2 ** 16;
const LOG_BYTES = 2 ** 22;

/** The words of `Control.run`. */
export const enum Run {
  Order,
  /** How many of `choices` are given in advance. */
  Given,
  Made,
  PreemptionsLeft,
  DeathsLeft,
  /** The generator's state, or 0 to pre-empt only where that is given. */
  Random,
  /** A random schedule switches at one point in this many. */
  Odds,
  Tracing,
  Sleeps,
  Logged,
  Words,
}

/** What a worker does when it is given the turn. */
export const enum Order {
  Play,
  Unwind,
  Leave,
}

export const enum Status {
  Ready,
  Spinning,
  Asleep,
  /** Asleep with a timeout, which passes only when no other thread can run. */
  Napping,
  Joining,
  Returned,
  Died,
}

/** A line of the log: its kind, its thread, and what was recorded. */
export type Entry = [
  kind: "call" | "return" | "note" | "result" | "failure" | "step",
  thread: number,
  data: { name?: string; value?: unknown },
];

export type Control = ReturnType<typeof newControl>;

export function newControl() {
  return {
    turns: sharedWords(MAX_THREADS + 1),
    run: sharedWords(Run.Words),
    status: sharedWords(MAX_THREADS),
    /** Whether each thread is inside its function. */
    inside: sharedWords(MAX_THREADS),
    /** The address that each thread sleeps on, or the thread that it joins. */
    awaited: sharedWords(MAX_THREADS),
    /** The order in which they fell asleep. */
    since: sharedWords(MAX_THREADS),
    choices: sharedWords(MAX_CHOICES),
    /** For each choice, the bits of the alternatives that are yet to be tried. */
    untried: sharedWords(MAX_CHOICES),
    log: new SharedArrayBuffer(LOG_BYTES),
  };
}

export function giveTurn({ turns }: Control, position: number): void {
  store(turns, position, 1);
  notify(turns, position);
}

/** Says whether the turn came in time. */
export function awaitTurn({ turns }: Control, position: number, timeoutMs = Infinity): boolean {
  while (exchange(turns, position, 0) === 0) if (wait(turns, position, 0, timeoutMs) === "timed-out") return false;
  return true;
}

export function writeLog({ log, run }: Control, ...entry: Entry): void {
  run[Run.Logged] += Buffer.from(log).write(`,${JSON.stringify(entry)}`, run[Run.Logged]);
}

export function readLog({ log, run }: Control): Entry[] {
  return JSON.parse(`[${Buffer.from(log).toString("utf8", 1, run[Run.Logged])}]`);
}

/** The buffers in a scenario's shared state, in an order that is the same on every thread. */
export function buffersIn(value: unknown): SharedArrayBuffer[] {
  if (value instanceof SharedArrayBuffer) return [value];
  if (ArrayBuffer.isView(value)) return buffersIn(value.buffer);
  return typeof value === "object" && value !== null ? [...new Set(Object.values(value).flatMap(buffersIn))] : [];
}

/** The letter of a thread, or x for a death. */
export function letter(choice: number): string {
  return "abcdefx"[choice];
}
