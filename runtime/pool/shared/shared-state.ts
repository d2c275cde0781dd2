// All the memory that a pool's threads share, and the steps that touch more than one part of it.
// Thread 0 is the one that started the pool, and the workers are threads 1 and up.

import { allocate, allocateUnshared, ceilPowerOfTwo, LINE_BYTES } from "../../../src/shared/memory.js";
import { IndexRing } from "../../../src/shared/queue/index-ring.js";
import { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import { EventCount } from "../../../src/shared/wake/event-count.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { LocalEventCount } from "./local-event-count.js";
import { COUNTS_BYTES, type Counts } from "./metrics.js";
import { FORKS, queueId, Source } from "./queues.js";
import { SleepState } from "./sleep.js";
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

/** A word that only grows, so that a reader can tell that something has happened since it last looked. */
export class Counter {
  constructor(
    private readonly words: Int32Array,
    private readonly index: number,
  ) {}

  get value(): number {
    return Atomics.load(this.words, this.index);
  }

  /** A plain read, for a choice that is safe if it is stale. */
  get recent(): number {
    return this.words[this.index];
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
  /** By `queueId`, as this thread sees them: the bound jobs and the deque are its own. */
  readonly queues: readonly (IndexRing | StealDeque)[];
  readonly counts: Counts;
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
      counts: next(COUNTS_BYTES),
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
  /** Workers reaped. When it changes, every owner checks all of its jobs. */
  readonly deaths: Counter;
  /** Jobs queued above normal priority. It spares workers a look at four more injectors before each fork. */
  readonly urgent: Counter;
  /** The source of ids for shared buffers. */
  readonly bufferIds: Counter;
  /** One word: the set of queues that have ever held a job. Most programs use one or two, and nobody looks at the rest. */
  readonly used: Int32Array;
  /** One word: 1 while thread 0 waits on its event loop, and wants a message after its next notification. */
  readonly wakeRequest: Int32Array;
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
    const rings = (offsets: number[], size: number): IndexRing[] =>
      offsets.map((at) => new IndexRing(buffer, at, size));
    const [injectors, woken] = [rings(layout.threads[0].injectors, mainSlots), rings(layout.woken, layout.wokenSize)];
    this.deques = isLocal
      ? [StealDeque.unshared(memory.workerSlots)]
      : memory.deques.map((deque) => StealDeque.from(deque));
    this.threads = layout.threads.map(
      ({ words, counts, finished, injectors: bound, firstSlot, slotCount }, thread) => ({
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
        queues: rings(bound, mainSlots).flatMap((own, level) => [
          own,
          injectors[level],
          woken[level],
          this.deques[thread - 1],
        ]),
        counts: new Float64Array(buffer, counts, COUNTS_BYTES / 8),
      }),
    );
    this.slots = new Slots(buffer, layout.slots, layout.slotCount);
    this.sleep = new SleepState(
      buffer,
      layout.sleep,
      this.threads.map((threadState) => threadState.eventCount),
    );
    [this.deaths, this.urgent, this.bufferIds] = [0, 1, 2].map((index) => new Counter(line(layout.words), index));
    this.used = line(layout.words).subarray(3);
    this.wakeRequest = line(layout.threads[0].words).subarray(EventCount.WORDS + 6);
  }

  ownerOf(slot: number): number {
    const { mainSlots, workerSlots } = this.memory;
    return slot < mainSlots ? 0 : 1 + Math.floor((slot - mainSlots) / workerSlots);
  }

  /** Whether there is a job in any of `queues`, as `thread` sees them. */
  hasJobIn(queues: number, thread: number): boolean {
    for (let left = Atomics.load(this.used, 0) & queues; left !== 0; left &= left - 1) {
      const id = 31 - Math.clz32(left & -left);
      if (id === FORKS ? this.hasForks() : !(this.threads[thread].queues[id] as IndexRing).isEmpty()) return true;
    }
    return false;
  }

  private hasForks(): boolean {
    return this.deques.some((deque) => deque.size > 0);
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

  /** Runner: lets any worker take the next poll of a portable job. */
  requeue(slot: number, thread: number, level: number): void {
    this.slots.requeue(slot, thread);
    this.offer(slot, queueId(Source.Woken, level), 0);
  }

  /**
   * Puts a hint to a slot into the queue `id` of `thread`, and wakes a worker. A bound job's worker is left alone if a
   * `messageFollows`.
   */
  offer(slot: number, id: number, thread: number, messageFollows = false): void {
    // Before the push, so that whoever must see the job sees this too.
    if ((this.knownUsed & (1 << id)) === 0) this.knownUsed = Atomics.or(this.used, 0, 1 << id) | (1 << id);
    // Each queue has room for twice the jobs that can be in it. The rest is for the few hints that each death doubles.
    if (!this.threads[thread].queues[id].push(slot)) throw new Error("Rouse bug: a pool's queue is full.");
    if (id >> 2 < NORMAL) this.urgent.increment();
    if ((id & 3) !== Source.Bound) this.sleep.wakeOne();
    else if (!messageFollows) this.threads[thread].eventCount.notify();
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
