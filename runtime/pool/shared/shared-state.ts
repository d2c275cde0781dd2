// All the memory that a pool's threads share, and the steps that touch more than one part of it.
// Thread 0 is the one that started the pool, and the workers are threads 1 and up.

import { allocate, allocateUnshared, ceilPowerOfTwo, LINE_BYTES } from "../../../src/shared/memory.js";
import { IndexRing } from "../../../src/shared/queue/index-ring.js";
import { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import { EventCount } from "../../../src/shared/wake/event-count.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { LocalEventCount } from "./local-event-count.js";
import { WorkerMetrics } from "./metrics.js";
import { Admits, SleepState } from "./sleep.js";
import { SLOT_BYTES, SlotStatus, Slots, statusOf, threadOf } from "./slots.js";

/** The sizes of a `SharedState`. The counts of slots are powers of two. Pages that are never touched cost no memory. */
export interface Dimensions {
  workers: number;
  mainSlots: number;
  workerSlots: number;
}

/** What another thread needs to open a shared state. */
export interface SharedMemory extends Dimensions {
  buffer: SharedArrayBuffer;
  deques: SharedArrayBuffer[];
  cores: number;
}

/** Where a worker finds jobs. There is a queue of each kind for each priority, but forks count as normal. */
export const enum Source {
  /** Jobs of thread 0 for that worker alone, and for any. */
  Bound = 0,
  Any = 1,
  Woken = 2,
  Forks = 3,
}

/** Sets of queues: each has the bit `4 * level + source`. */
const enum Queues {
  Bound = 0x1111,
  Any = 0x2222,
  Started = 0xcccc,
}

/** A word that only grows, so that a reader can tell that something has happened since it last looked. */
export class Counter {
  constructor(
    private readonly words: Int32Array,
    private readonly index: number,
  ) {}

  get value(): number {
    return Atomics.load(this.words, this.index);
  }

  /** Returns the new value. */
  increment(): number {
    return (Atomics.add(this.words, this.index, 1) + 1) | 0;
  }

  /** Raises it to `target`. Returns true to at most one caller for each target. */
  raiseTo(target: number): boolean {
    for (;;) {
      const { value } = this;
      if (((value - target) | 0) >= 0) return false;
      if (Atomics.compareExchange(this.words, this.index, value, target) === value) return true;
    }
  }
}

/** One thread's part of the shared state. */
export interface ThreadState {
  /** Notified after each of the changes below that concern the thread. */
  readonly eventCount: EventCount;
  /** Messages posted to it. */
  readonly messages: Counter;
  /** Aborts of jobs that it runs. */
  readonly aborts: Counter;
  /** The count of `aborts` that it has dealt with. */
  readonly abortsHandled: Counter;
  /** How many workers have died at this thread. */
  readonly incarnation: Counter;
  /** How many of its workers have begun to run jobs, or never will. */
  readonly startsDecided: Counter;
  /** How many of its slots have ever been used. */
  readonly slotsTouched: Counter;
  readonly firstSlot: number;
  readonly slotCount: number;
  /** Its slots whose jobs are over or wait for their arguments, counted from `firstSlot`. */
  readonly finished: IndexRing;
  /** By priority: jobs of thread 0 that this worker must start. At thread 0, those for any worker: the injector. */
  readonly injectors: readonly IndexRing[];
  readonly metrics: WorkerMetrics;
}

/** Hands out consecutive parts of a buffer. */
function layoutOf({ workers, mainSlots, workerSlots }: Dimensions) {
  let end = 0;
  const next = (bytes: number): number => {
    end += bytes;
    return end - bytes;
  };
  const threads = Array.from({ length: workers + 1 }, (_, thread) => {
    const slotCount = thread === 0 ? mainSlots : workerSlots;
    return {
      slotCount,
      firstSlot: thread === 0 ? 0 : mainSlots + (thread - 1) * workerSlots,
      words: next(LINE_BYTES),
      metrics: next(WorkerMetrics.BYTES),
      finished: next(IndexRing.byteLength(slotCount)),
      injectors: PRIORITIES.map(() => next(IndexRing.byteLength(mainSlots))),
    };
  });
  const slotCount = mainSlots + workers * workerSlots;
  const wokenSize = ceilPowerOfTwo(2 * slotCount);
  const woken = PRIORITIES.map(() => next(IndexRing.byteLength(wokenSize)));
  const parts = { wokenSize, woken, words: next(LINE_BYTES), sleep: next(SleepState.byteLength(workers)) };
  return { ...parts, threads, slotCount, slots: next(slotCount * SLOT_BYTES), byteLength: end };
}

/** One thread's view of a pool's shared memory. */
export class SharedState {
  readonly slots: Slots;
  readonly sleep: SleepState;
  /** By thread. */
  readonly threads: readonly ThreadState[];
  /** Each worker's forks, by thread less one. */
  readonly deques: readonly StealDeque[];
  /** By priority: portable jobs that have been woken, for any worker. */
  readonly woken: readonly IndexRing[];
  /** Workers reaped. When it changes, every owner checks all of its jobs. */
  readonly deaths: Counter;
  /** Jobs queued above normal priority. It spares workers a look at four more injectors before each fork. */
  readonly urgent: Counter;
  /** The source of ids for shared buffers. */
  readonly bufferIds: Counter;
  /** One word: the set of queues that have ever held a job. Most programs use one or two, and nobody looks at the rest. */
  private readonly used: Int32Array;
  private knownUsed = 0;

  static create(dimensions: Dimensions, cores = Infinity): SharedState {
    const buffer = allocate(layoutOf(dimensions).byteLength, "Pool.start");
    const deques = Array.from({ length: dimensions.workers }, () => new StealDeque(dimensions.workerSlots).buffer);
    return new SharedState({ ...dimensions, buffer, deques, cores });
  }

  /** For one worker that runs on thread 0. Both use this same object, and none of its memory is shared. */
  static createLocal(dimensions: Dimensions): SharedState {
    const buffer = allocateUnshared(layoutOf(dimensions).byteLength);
    return new SharedState({ ...dimensions, buffer, deques: [], cores: 1 }, true);
  }

  constructor(
    readonly memory: SharedMemory,
    readonly isLocal = false,
  ) {
    const { buffer, mainSlots } = memory;
    const layout = layoutOf(memory);
    const line = (byteOffset: number): Int32Array => new Int32Array(buffer, byteOffset, LINE_BYTES / 4);
    this.threads = layout.threads.map(({ words, metrics, finished, injectors, firstSlot, slotCount }) => ({
      eventCount: new (isLocal ? LocalEventCount : EventCount)(line(words), 0),
      messages: new Counter(line(words), EventCount.WORDS),
      aborts: new Counter(line(words), EventCount.WORDS + 1),
      incarnation: new Counter(line(words), EventCount.WORDS + 2),
      slotsTouched: new Counter(line(words), EventCount.WORDS + 3),
      startsDecided: new Counter(line(words), EventCount.WORDS + 4),
      abortsHandled: new Counter(line(words), EventCount.WORDS + 5),
      firstSlot,
      slotCount,
      finished: new IndexRing(buffer, finished, slotCount),
      injectors: injectors.map((byteOffset) => new IndexRing(buffer, byteOffset, mainSlots)),
      metrics: new WorkerMetrics(buffer, metrics),
    }));
    this.slots = new Slots(buffer, layout.slots, layout.slotCount);
    this.sleep = new SleepState(
      buffer,
      layout.sleep,
      this.threads.map((threadState) => threadState.eventCount),
    );
    this.woken = layout.woken.map((byteOffset) => new IndexRing(buffer, byteOffset, layout.wokenSize));
    this.deques = isLocal
      ? [StealDeque.unshared(memory.workerSlots)]
      : memory.deques.map((deque) => StealDeque.from(deque));
    [this.deaths, this.urgent, this.bufferIds] = [0, 1, 2].map((index) => new Counter(line(layout.words), index));
    this.used = line(layout.words).subarray(3);
  }

  ownerOf(slot: number): number {
    const { mainSlots, workerSlots } = this.memory;
    return slot < mainSlots ? 0 : 1 + Math.floor((slot - mainSlots) / workerSlots);
  }

  /** Whether there is a job that any worker could take. */
  hasSharedWork(): boolean {
    return this.hasJobIn(Queues.Started | Queues.Any, 0);
  }

  /** Whether there is a job that `thread` could take. */
  hasWorkFor(thread: number, admits = Admits.All): boolean {
    return this.hasJobIn(queuesFor(admits), thread);
  }

  /** Whether thread 0 has queued a job for `thread`, or with 0 for any. */
  hasNewJobs(thread: number): boolean {
    return this.hasJobIn(thread === 0 ? Queues.Any : Queues.Bound, thread);
  }

  /** The set of queues in which a worker has to look. */
  usedBy(admits: Admits): number {
    return Atomics.load(this.used, 0) & queuesFor(admits);
  }

  /** The queue into which `offer` puts a hint. */
  queueOf(source: Source, level: number, thread: number): StealDeque | IndexRing {
    return source === Source.Forks ? this.deques[thread - 1] : this.ringOf(source, level, thread);
  }

  /** A queue that is no deque, as `thread` sees it. */
  ringOf(source: Source, level: number, thread: number): IndexRing {
    return (source === Source.Woken ? this.woken : this.threads[source === Source.Any ? 0 : thread].injectors)[level];
  }

  private hasJobIn(queues: number, thread: number): boolean {
    for (let left = Atomics.load(this.used, 0) & queues; left !== 0; left &= left - 1) {
      const bit = 31 - Math.clz32(left & -left);
      if ((bit & 3) !== Source.Forks) {
        if (!this.ringOf(bit & 3, bit >> 2, thread).isEmpty()) return true;
      } else for (const deque of this.deques) if (deque.size > 0) return true;
    }
    return false;
  }

  /** Calls `visit` with each slot that a worker has claimed and not finished, and its state word. */
  forEachRunning(visit: (slot: number, state: number) => void): void {
    for (const { firstSlot, slotsTouched } of this.threads) {
      for (let slot = firstSlot, end = firstSlot + slotsTouched.value; slot < end; slot++) {
        const state = this.slots.state(slot);
        if (statusOf(state) === SlotStatus.Running) visit(slot, state);
      }
    }
  }

  /** Runner: hands a slot, with its result, back to its owner. */
  finish(slot: number): void {
    this.slots.finish(slot);
    this.tellOwner(slot);
  }

  /** Runner: returns a job that it has not started, unless the arguments are on their way. Says whether it did. */
  handBack(slot: number): boolean {
    if (!this.slots.handBack(slot)) return false;
    this.tellOwner(slot);
    return true;
  }

  /** Runner: has the owner look at a slot. */
  tellOwner(slot: number): void {
    const threadState = this.threads[this.ownerOf(slot)];
    // Only a second hint for many slots can fill the queue. The owner then checks all its jobs, as after a death.
    if (!threadState.finished.push(slot - threadState.firstSlot)) this.deaths.increment();
    threadState.eventCount.notify();
  }

  /** Runner: lets any worker take the next poll of a portable job. */
  requeue(slot: number, thread: number, level: number): void {
    this.slots.requeue(slot, thread);
    this.offer(slot, Source.Woken, level, 0);
  }

  /** Queues a hint to a slot, and wakes a worker. `thread` is the one that it is bound to, or that has forked it. */
  offer(slot: number, source: Source, level: number, thread: number): void {
    // Before the push, so that whoever must see the job sees this too.
    const bit = 1 << (4 * level + source);
    if ((this.knownUsed & bit) === 0) this.knownUsed = Atomics.or(this.used, 0, bit) | bit;
    const queue = this.queueOf(source, level, thread);
    // Each queue has room for twice the jobs that can be in it. The rest is for the few hints that each death doubles.
    if (!queue.push(slot)) throw new Error("Rouse bug: a pool's queue is full.");
    if (level < NORMAL) this.urgent.increment();
    if (source === Source.Bound) this.threads[thread].eventCount.notify();
    else this.sleep.wakeOne();
  }

  /** Asks for a job to be dropped, and tells its runner. Says whether it was queued, and so is never polled again. */
  abort(slot: number): boolean {
    const state = this.slots.abort(slot);
    if (statusOf(state) === SlotStatus.Running) {
      const runner = this.threads[threadOf(state)];
      runner.aborts.increment();
      runner.eventCount.notify();
    }
    return statusOf(state) === SlotStatus.Queued;
  }

  /**
   * A worker asks before it runs jobs, and thread 0 before it gives up waiting for that. Only the first may go ahead.
   * A browser lets a terminated worker run on, and one with jobs would write to slots that its reaping had freed.
   */
  decideStart(thread: number, incarnation: number): boolean {
    return this.threads[thread].startsDecided.raiseTo(incarnation + 1);
  }

  /** Thread 0: clears up after a worker that has stopped for good. Returns how many jobs died with it. */
  reap(thread: number): number {
    let crashed = 0;
    for (const threadState of this.threads) {
      const end = threadState.firstSlot + threadState.slotsTouched.value;
      for (let slot = threadState.firstSlot; slot < end; slot++) {
        if (this.slots.crash(slot, thread)) crashed++;
        if (threadState === this.threads[thread]) this.abort(slot);
      }
    }
    this.sleep.forget(thread);
    this.threads[thread].incarnation.increment();
    this.deaths.increment();
    for (const threadState of this.threads) threadState.eventCount.notify();
    return crashed;
  }
}

function queuesFor(admits: Admits): number {
  return Queues.Started | (admits === Admits.None ? 0 : Queues.Bound) | (admits === Admits.All ? Queues.Any : 0);
}
