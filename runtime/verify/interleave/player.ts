// One thread of a scenario, as its worker plays it: each atomic operation on the scenario's memory waits for the turn.
//
// A thread that dies is simply never chosen again. It unwinds only after the schedule has been judged, and its atomics
// throw meanwhile, so nothing that its `catch` and `finally` blocks do is ever seen.

import { chooseNext } from "./choose.js";
import {
  awaitTurn,
  buffersIn,
  type Control,
  DRIVER,
  giveTurn,
  letter,
  Order,
  Run,
  Status,
  writeLog,
} from "./control.js";
import type { Scenario, Thread } from "./scenario.js";

const UNWIND = new Error("The schedule is over.");
const SPINNING_LOADS = 3;
const { load } = Atomics;

export class Player implements Thread {
  /** Gives every byte of the scenario's memory an address that all threads agree on. */
  readonly #bases = new Map<ArrayBufferLike, number>();
  /** A call is recorded as beginning at its first step, which is the strictest reading of the history. */
  #beginning: { name: string; value: unknown } | undefined;
  #lastLoaded = -1;
  #loadsInARow = 0;

  constructor(
    private readonly control: Control,
    private readonly scenario: Scenario,
    private readonly shared: unknown,
    readonly index: number,
  ) {
    let base = 0;
    for (const buffer of buffersIn(shared)) {
      this.#bases.set(buffer, base);
      base += buffer.byteLength;
    }
  }

  /** Plays one schedule after another, until the driver is done with the scenario. */
  serve(): void {
    const { control, index } = this;
    while (awaitTurn(control, index) && control.run[Run.Order] !== Order.Leave) {
      control.inside[index] = 1;
      const next = this.#play();
      control.inside[index] = 0;
      giveTurn(control, next);
    }
    giveTurn(control, DRIVER);
  }

  call<T>(name: string, argument: unknown, operation: () => T): T {
    this.#beginning = { name, value: argument };
    const value = operation();
    this.#begin();
    writeLog(this.control, "return", this.index, { value });
    return value;
  }

  note(value: unknown): void {
    writeLog(this.control, "note", this.index, { value });
  }

  pause(): void {
    this.#switch(Status.Ready);
  }

  join(index: number): boolean {
    this.control.awaited[this.index] = index;
    this.#switch(Status.Joining);
    return this.control.status[index] === Status.Died;
  }

  /** Whether other threads can see this memory. */
  shares(words: Int32Array): boolean {
    return this.#bases.has(words.buffer);
  }

  /** Stands in for `Atomics[name]`, which is `real`. */
  step(name: string, real: () => unknown, words: Int32Array, at: number, operands: number[]): unknown {
    const address = (this.#bases.get(words.buffer) ?? 0) + words.byteOffset + at * words.BYTES_PER_ELEMENT;
    this.#loadsInARow = name !== "load" ? 0 : address === this.#lastLoaded ? this.#loadsInARow + 1 : 1;
    this.#lastLoaded = address;
    const spinning = this.scenario.spins && this.#loadsInARow > SPINNING_LOADS;
    if (spinning) this.#loadsInARow = 1;
    this.#switch(spinning ? Status.Spinning : Status.Ready);
    this.#begin();

    if (name === "waitAsync") throw new Error("The explorer has no event loop for Atomics.waitAsync. Use blockOn.");
    if (name === "wait") {
      this.#trace(name, address, operands, load(words, at));
      return load(words, at) === (operands[0] | 0) ? this.#sleep(address, operands[1]) : "not-equal";
    }
    const result = name === "notify" ? this.#wake(address, operands[0]) : real();
    this.#trace(name, address, operands, result);
    if (name !== "load" && name !== "notify") this.#wrote();
    return result;
  }

  /** Returns the index of the thread that goes next. */
  #play(): number {
    const { control, scenario, index } = this;
    this.#beginning = undefined;
    this.#loadsInARow = 0;
    try {
      const value = scenario.threads[index](this.shared, this);
      if (control.run[Run.Order] === Order.Unwind) return DRIVER;
      writeLog(control, "result", index, { value });
    } catch (error) {
      if (control.run[Run.Order] === Order.Unwind) return DRIVER;
      writeLog(control, "failure", index, { value: `thread ${letter(index)} threw ${error}` });
      return DRIVER;
    }
    control.status[index] = Status.Returned;
    return chooseNext(control, scenario, index);
  }

  /** Returns once this thread is chosen, and says whether that cut its wait short. */
  #switch(status: Status): boolean {
    const { control, index } = this;
    if (control.run[Run.Order] === Order.Unwind) throw UNWIND;
    control.status[index] = status;
    const next = chooseNext(control, this.scenario, index);
    if (next !== index) {
      giveTurn(control, next);
      awaitTurn(control, index);
      if (control.run[Run.Order] === Order.Unwind) throw UNWIND;
    }
    const unwoken = control.status[index] !== Status.Ready;
    control.status[index] = Status.Ready;
    return unwoken;
  }

  #sleep(address: number, timeoutMs = Infinity): "ok" | "timed-out" {
    if (timeoutMs <= 0) return "timed-out";
    const { awaited, since, run } = this.control;
    awaited[this.index] = address;
    since[this.index] = run[Run.Sleeps]++;
    return this.#switch(timeoutMs < Infinity ? Status.Napping : Status.Asleep) ? "timed-out" : "ok";
  }

  #wake(address: number, count = Infinity): number {
    const { awaited, since, status } = this.control;
    const woken = [...this.scenario.threads.keys()]
      .filter((thread) => status[thread] === Status.Asleep || status[thread] === Status.Napping)
      .filter((thread) => awaited[thread] === address)
      .sort((a, b) => since[a] - since[b])
      .slice(0, count);
    for (const thread of woken) status[thread] = Status.Ready;
    return woken.length;
  }

  #wrote(): void {
    const { status } = this.control;
    for (const thread of this.scenario.threads.keys()) {
      if (status[thread] === Status.Spinning) status[thread] = Status.Ready;
    }
    if (this.scenario.switchAfterWrites) this.pause();
  }

  #begin(): void {
    if (this.#beginning !== undefined) writeLog(this.control, "call", this.index, this.#beginning);
    this.#beginning = undefined;
  }

  #trace(name: string, address: number, operands: number[], result: unknown): void {
    if (!this.control.run[Run.Tracing]) return;
    const frames = new Error().stack?.match(/[\w.-]+\.js:\d+/g) ?? [];
    const site = frames.find((frame) => !/^(player|worker)\.js/.test(frame));
    const value = `${name}(${[`@${address}`, ...operands].join(", ")}) = ${result}  ${site}`;
    writeLog(this.control, "step", this.index, { value });
  }
}
