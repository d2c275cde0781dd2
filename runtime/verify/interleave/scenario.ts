import type { Substitution } from "../plant.js";
// What a scenario and a planted fault are. Each file in scenarios/ exports `scenarios`, and each in faults/ `faults`.
//
//   export const scenarios = [
//     scenario({
//       name: "mutex/two-holders",
//       setup: () => ({ mutex: new SharedMutex().buffer }),
//       threads: [holdOnce, holdOnce],
//       check: ({ mutex }) => ok(!SharedMutex.from(mutex).locked),
//     }),
//   ];
//
// A scenario must do the same whenever it is given the same schedule: no clocks, no random numbers, and no state
// kept outside its shared memory from one schedule to the next.

/** A few threads that share some memory, and what must hold however their steps interleave. */
export interface Scenario<Shared = unknown> {
  /** Unique, as `subject/what-happens`. */
  readonly name: string;
  /**
   * Makes the shared state, once: plain objects and arrays of buffers, typed arrays and primitives. Each schedule
   * starts from these bytes. Only atomics on these buffers are steps.
   */
  setup(): Shared;
  /** Up to six, named a, b, c… in schedules. They are synchronous. One that throws fails the schedule. */
  readonly threads: readonly ((shared: Shared, thread: Thread) => unknown)[];
  /** Throws if the schedule ended wrongly. It sees the memory as the threads left it, and may change it. */
  check?(shared: Shared, outcome: Outcome): void;
  /** Up to how many pre-emptions every schedule is tried. Default: 2. */
  readonly bound?: number;
  /** The threads that may stop for good at any switch point, with no `finally` run. Stopping is no pre-emption. */
  readonly mortal?: readonly number[];
  /** How many of those stop in one schedule, at most. Default: 1. */
  readonly deaths?: number;
  /** The threads that may be asleep at the end. Any other has lost a wake-up. */
  readonly maySleep?: readonly number[];
  /** Also switches after each atomic write, and so before the plain reads and writes that follow it. */
  readonly switchAfterWrites?: boolean;
  /** A thread that loads one word three times in a row is spinning, and stands aside until another writes. */
  readonly spins?: boolean;
  /** More switch points than this in one schedule are a livelock. Default: 2,000. */
  readonly maxSteps?: number;
}

/** What a thread of a scenario can ask of the explorer. Values are recorded as JSON. */
export interface Thread {
  /** Its position in `threads`. */
  readonly index: number;
  /** Runs `operation`, and adds it to the outcome's `history`. */
  call<T>(name: string, argument: unknown, operation: () => T): T;
  /** Adds `value` to the outcome's `notes`. It is not a step. */
  note(value: unknown): void;
  /** A switch point between plain accesses. */
  pause(): void;
  /** Sleeps until that thread has returned or died, and says whether it died. */
  join(index: number): boolean;
}

/** One `Thread.call`. */
export interface Call {
  readonly thread: number;
  readonly name: string;
  readonly argument: unknown;
  readonly start: number;
  /** `Infinity` if it never returned. */
  end: number;
  result?: unknown;
}

/** How one schedule ended. */
export interface Outcome {
  /** By thread. */
  readonly ends: readonly ("returned" | "died" | "asleep")[];
  /** What each thread returned. */
  readonly results: readonly unknown[];
  /** In the order in which they were made. */
  readonly notes: readonly unknown[];
  readonly history: readonly Call[];
}

/** A planted fault, named as `subject/the-mistake`. */
export interface Fault extends Substitution {
  /** The name of the scenario that must catch it. */
  readonly caughtBy: string;
}

/** Infers the type of a scenario's shared state, and then hides it, so that one array holds any scenarios. */
export function scenario<Shared>(definition: Scenario<Shared>): Scenario {
  return definition as Scenario;
}

/** Zeroed shared words, for a scenario's own flags and payloads. */
export function sharedWords(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * Int32Array.BYTES_PER_ELEMENT));
}
