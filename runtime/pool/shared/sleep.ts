// How idle workers sleep, and why no job is left waiting while one does.
//
// A producer queues its job, then looks for a sleeper. A worker announces that it sleeps, then looks for a job.
// Atomics are sequentially consistent, so at least one of the two sees the other.
//
// Before that, one worker at a time may spin, and producers then wake nobody. The spinner takes over their duty: it
// either goes on to announce and look again, or it calls `wakeOne` if work is left. So does a worker that was woken.
// Such a worker is said to be searching, as in Tokio's scheduler, which has the idea from Go's.
//
// A worker that has unfinished jobs may look asleep while a timer or a promise keeps its thread busy. So a wake goes
// to one worker that has none, or else to all of the others. That also covers a worker that takes no new job for now
// (admission.ts): it has unfinished jobs, so no wake goes to it alone, and it does not spin.
//
// Each announcement is one bit, set and cleared in one instruction, so a worker may die anywhere. Whoever reaps it
// calls `forget`, and notifies every event count in case the dead worker was searching.

import { performance } from "#host";
import { LINE_WORDS, padToLine } from "../../../src/shared/memory.js";
import type { EventCount } from "../../../src/shared/wake/event-count.js";
import { Count } from "./metrics.js";
import type { SharedState } from "./shared-state.js";

const SPINNER = 0;
const SLEEPERS = LINE_WORDS;
/** A word has two bits for each of 16 workers: the low half for those with no job, the high half for the others. */
const PER_WORD = 16;
const JOBLESS = 0xffff;

/** Which of thread 0's new jobs a worker takes. It always takes forks and woken portable jobs. */
export const enum Admits {
  All,
  /** Only those that are bound to it. */
  Bound,
  None,
}

/** A view of which workers sleep. Workers are threads 1 and up. */
export class SleepState {
  private readonly words: Int32Array;

  static byteLength(workers: number): number {
    return padToLine((SLEEPERS + Math.ceil(workers / PER_WORD)) * 4);
  }

  constructor(
    buffer: SharedArrayBuffer,
    byteOffset: number,
    /** By thread. */
    private readonly eventCounts: readonly EventCount[],
  ) {
    this.words = new Int32Array(buffer, byteOffset, SLEEPERS + Math.ceil((eventCounts.length - 1) / PER_WORD));
  }

  /** Says whether `thread` may spin. */
  startSpinning(thread: number): boolean {
    return Atomics.compareExchange(this.words, SPINNER, 0, thread) === 0;
  }

  stopSpinning(thread: number): void {
    Atomics.compareExchange(this.words, SPINNER, thread, 0);
  }

  /** The caller must then look for work once more, before it sleeps on its event count. */
  announce(thread: number, hasJobs: boolean): void {
    Atomics.or(this.words, wordOf(thread), bitOf(thread) << (hasJobs ? PER_WORD : 0));
  }

  withdraw(thread: number): void {
    Atomics.and(this.words, wordOf(thread), ~(bitOf(thread) | (bitOf(thread) << PER_WORD)));
  }

  /** Clears what a dead worker left. */
  forget(thread: number): void {
    this.stopSpinning(thread);
    this.withdraw(thread);
  }

  /** After a job has been queued: sees to it that some worker will look. One load, while no worker sleeps. */
  wakeOne(): void {
    const { words } = this;
    let anyAsleep = false;
    for (let word = SLEEPERS; word < words.length; word++) {
      for (let bits = Atomics.load(words, word); bits !== 0; bits = Atomics.load(words, word)) {
        if (Atomics.load(words, SPINNER) !== 0) return;
        anyAsleep = true;
        if ((bits & JOBLESS) === 0) break;
        if (this.wake(word, bits & -bits)) return;
      }
    }
    if (anyAsleep) for (let word = SLEEPERS; word < words.length; word++) this.wake(word, -1);
  }

  /** Notifies those in `mask` that are announced, and says whether there were any. Only one caller gets each. */
  private wake(word: number, mask: number): boolean {
    const woken = Atomics.and(this.words, word, ~mask) & mask;
    for (let bits = woken; bits !== 0; bits &= bits - 1) {
      const position = (31 - Math.clz32(bits & -bits)) % PER_WORD;
      this.eventCounts[(word - SLEEPERS) * PER_WORD + position + 1].notify();
    }
    return woken !== 0;
  }
}

const wordOf = (thread: number): number => SLEEPERS + Math.floor((thread - 1) / PER_WORD);
const bitOf = (thread: number): number => 1 << ((thread - 1) % PER_WORD);

/** About the time that a parked thread takes to answer, a few times over. */
const SPIN_MS = 0.1;
/**
 * A worker stops spinning when this many waits in a row have been too long for a spin, and until one is short again.
 */
const MOST_LONG_WAITS = 2;

/** One worker's side of the protocol. */
export class WorkerSleep {
  /** Producers may be counting on this worker to look for their jobs. */
  private isSearching = false;
  private announced = false;
  private longWaits = 0;
  /** When it ran out of work, if it has found none since. */
  private idleSince = Number.NaN;
  /** How many of the jobs of thread 0 had started at its last spin. */
  private jobsSeen = 0;

  constructor(
    private readonly sharedState: SharedState,
    private readonly thread: number,
    private readonly spinMs = SPIN_MS,
  ) {}

  /** Before looking for work. */
  cancelSleep(): void {
    if (!this.announced) return;
    this.announced = false;
    this.sharedState.sleep.withdraw(this.thread);
  }

  /** Before doing anything that may take long. */
  stopSearching(): void {
    if (!this.isSearching) return;
    // A wait that ended in a sleep includes the time to wake up.
    if (!Number.isNaN(this.idleSince))
      this.longWaits = performance.now() - this.idleSince < 2 * this.spinMs ? 0 : this.longWaits + 1;
    this.idleSince = Number.NaN;
    this.isSearching = false;
    if (this.sharedState.hasSharedWork()) this.sharedState.sleep.wakeOne();
  }

  /**
   * Waits briefly, without sleeping, for work or for the event count to move on from `seen`. Says whether either came.
   */
  spin(seen: number): boolean {
    const { sharedState, thread } = this;
    if (Number.isNaN(this.idleSince)) this.idleSince = performance.now();
    if (this.longWaits >= MOST_LONG_WAITS || !sharedState.sleep.startSpinning(thread)) return false;
    this.isSearching = true;
    const found = this.spinFor(seen, true);
    sharedState.sleep.stopSpinning(thread);
    return found;
  }

  /** The same, without telling producers. A worker that wants no job waits only for a message. */
  spinFor(seen: number, wantsJob: boolean): boolean {
    const { sharedState, thread } = this;
    const { eventCount } = sharedState.threads[thread];
    const until = performance.now() + this.spinLength();
    let found: boolean;
    do found = eventCount.value !== seen || (wantsJob && sharedState.hasWorkFor(thread));
    while (!found && performance.now() < until);
    return found;
  }

  /**
   * A spin must leave a core to thread 0 and to each busy worker. Unless every thread has a core, it pays only while jobs
   * come one at a time: an owner that has several is often woken on the spinner's core.
   */
  private spinLength(): number {
    const { threads, memory } = this.sharedState;
    const { jobsSeen } = this;
    let spare = memory.cores - 2;
    this.jobsSeen = 0;
    for (let worker = 1; worker < threads.length; worker++) {
      if (worker !== this.thread && threads[worker].metrics.isBusy) spare--;
      this.jobsSeen += threads[worker].metrics.get(Count.Admitted);
    }
    return memory.cores >= threads.length || (spare >= 0 && this.jobsSeen - jobsSeen <= 1) ? this.spinMs : 0;
  }

  /** Says whether the worker may now sleep on its event count. If not, there is work after all. */
  prepareToSleep(hasJobs: boolean, admits = Admits.All): boolean {
    const { sharedState, thread } = this;
    this.announced = this.isSearching = true;
    // Announce first, look second: a producer that missed the announcement has already queued its job.
    sharedState.sleep.announce(thread, hasJobs);
    if (sharedState.hasWorkFor(thread, admits)) return false;
    sharedState.threads[thread].metrics.add(Count.Parks);
    return true;
  }
}
