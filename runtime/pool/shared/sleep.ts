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

import { threads } from "#threads";
import { LINE_WORDS, padToLine } from "../../../src/shared/memory.js";
import type { EventCount } from "../../../src/shared/wake/event-count.js";
import { Backoff } from "./backoff.js";
import { Count } from "./metrics.js";
import { Queues } from "./queues.js";
import type { SharedState } from "./shared-state.js";

const SPINNER = 0;
const SLEEPERS = LINE_WORDS;
/** A word has two bits for each of 16 workers: the low half for those with no job, the high half for the others. */
const PER_WORD = 16;
const JOBLESS = 0xffff;

/** A view of which workers sleep. Workers are threads 1 and up. */
export class SleepState {
  readonly words: Int32Array;
  /** Has a worker that sleeps look for jobs. */
  wakeWorker = (thread: number): void => this.eventCounts[thread].notify();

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

  /** Clears what a dead worker left. */
  forget(thread: number): void {
    this.stopSpinning(thread);
    Atomics.and(this.words, wordOf(thread), ~bitsOf(thread));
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
      this.wakeWorker((word - SLEEPERS) * PER_WORD + position + 1);
    }
    return woken !== 0;
  }
}

const wordOf = (thread: number): number => SLEEPERS + Math.floor((thread - 1) / PER_WORD);
const bitsOf = (thread: number): number => (1 | (1 << PER_WORD)) << ((thread - 1) % PER_WORD);

/** About the time that a parked thread takes to answer, a few times over. */
const SPIN_MS = 0.1;
const NO_SPIN = -1;
/** A worker that runs out of work less often than this does not spin: its jobs are rare, or too long to gain by it. */
const RARE_MS = 0.5;

/** One worker's side of the protocol. */
export class WorkerSleep {
  /** Producers may be counting on this worker to look for their jobs. */
  private isSearching = false;
  private announced = false;
  /** When it last ran out of work. */
  private idleSince = 0;
  private readonly backoff = new Backoff();
  /** How many of the jobs of thread 0 had started at its last spin. */
  private jobsSeen = 0;
  private readonly word: number;
  private readonly bits: number;

  constructor(
    private readonly sharedState: SharedState,
    private readonly thread: number,
    private readonly spinMs = SPIN_MS,
  ) {
    this.word = wordOf(thread);
    this.bits = bitsOf(thread);
  }

  /** Before looking for work. */
  cancelSleep(): void {
    if (!this.announced) return;
    this.announced = false;
    Atomics.and(this.sharedState.sleep.words, this.word, ~this.bits);
  }

  /** Before doing anything that may take long. */
  stopSearching(): void {
    if (!this.isSearching) return;
    this.isSearching = false;
    if (this.sharedState.hasJobIn(Queues.Shared, 0)) this.sharedState.sleep.wakeOne();
  }

  /**
   * It has found no job in `queues`. Spins if that pays, and says whether it may sleep now, for as long as its event count
   * is `seen`.
   */
  prepareToSleep(queues: Queues, hasJobs: boolean, seen: number, now: number): boolean {
    const { sharedState, thread } = this;
    const isRare = now - this.idleSince > RARE_MS;
    this.idleSince = now;
    this.isSearching = true;
    if (queues === Queues.All && !isRare && this.backoff.allows() && this.spin(seen)) return false;
    this.announced = true;
    // Announce first, look second: a producer that missed the announcement has already queued its job.
    Atomics.or(sharedState.sleep.words, this.word, this.bits & (hasJobs ? ~JOBLESS : JOBLESS));
    if (sharedState.hasJobIn(queues, thread)) return false;
    sharedState.threads[thread].counts[Count.Parks]++;
    return true;
  }

  /** Waits briefly, without sleeping, for work or for the event count to move on. Says whether either came. */
  private spin(seen: number): boolean {
    const { sleep } = this.sharedState;
    const ms = this.spinLength();
    if (ms === NO_SPIN || !sleep.startSpinning(this.thread)) return false;
    const found = this.spinFor(seen, Queues.All, ms);
    sleep.stopSpinning(this.thread);
    return this.backoff.note(found);
  }

  /** The same without telling producers, and for a job in `queues` only. */
  spinFor(seen: number, queues: number, ms = this.spinLength()): boolean {
    const { sharedState, thread } = this;
    const { eventCount } = sharedState.threads[thread];
    const until = threads.now() + ms;
    let found: boolean;
    do found = eventCount.value !== seen || sharedState.hasJobIn(queues, thread);
    while (!found && threads.now() < until);
    return found;
  }

  /**
   * A spin must leave a core to thread 0 and to each busy worker. Unless every thread has a core, it pays only while jobs
   * come one at a time: an owner that has several is often woken on the spinner's core.
   */
  private spinLength(): number {
    const { threads: all, memory } = this.sharedState;
    const { jobsSeen } = this;
    let spare = memory.cores - 2;
    this.jobsSeen = 0;
    for (let worker = 1; worker < all.length; worker++) {
      if (worker !== this.thread && all[worker].counts[Count.Busy] < 0) spare--;
      this.jobsSeen += all[worker].counts[Count.Admitted];
    }
    return memory.cores >= all.length || (spare >= 0 && this.jobsSeen - jobsSeen <= 1) ? this.spinMs : NO_SPIN;
  }
}
