// All the memory that a pool's threads share, and the steps that touch more than one part of it.
// Thread 0 is the one that started the pool, and the workers are threads 1 and up.

import { allocate, ceilPowerOfTwo, LINE_BYTES } from "../../../src/shared/memory.js";
import { IndexRing } from "../../../src/shared/queue/index-ring.js";
import { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import { Bell } from "../../../src/shared/wake/event-count.js";
import { NORMAL, PRIORITIES } from "../../../src/task/spawn-options.js";
import { Meter } from "./metrics.js";
import { Parking } from "./sleep.js";
import { Phase, phaseOf, SLOT_BYTES, Slots, threadOf } from "./slots.js";

/** How large a board is. The counts of slots are powers of two. Pages that are never touched cost no memory. */
export interface Dimensions {
  workers: number;
  mainSlots: number;
  workerSlots: number;
}

/** What another thread needs to open a board. */
export interface BoardMemory extends Dimensions {
  buffer: SharedArrayBuffer;
  deques: SharedArrayBuffer[];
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

  /** Says whether it was below `target`, which of all who ask for one target is true for one at most. */
  raiseTo(target: number): boolean {
    for (;;) {
      const { value } = this;
      if (((value - target) | 0) >= 0) return false;
      if (Atomics.compareExchange(this.words, this.index, value, target) === value) return true;
    }
  }
}

/** One thread's part of the board. */
export interface Desk {
  /** Rung after each of the changes below that concern the thread. */
  readonly bell: Bell;
  /** Messages posted to it. */
  readonly letters: Counter;
  /** Aborts of jobs that it runs. */
  readonly aborts: Counter;
  /** How many workers have died at this desk. */
  readonly incarnation: Counter;
  /** How many of its workers have begun to run jobs, or never will. */
  readonly startsDecided: Counter;
  /** How many of its slots have ever been used. */
  readonly slotsTouched: Counter;
  readonly firstSlot: number;
  readonly slotCount: number;
  /** Its slots whose jobs are over, counted from `firstSlot`. */
  readonly finished: IndexRing;
  /** By priority: jobs of thread 0 that this worker must start. At desk 0, those for any worker: the injector. */
  readonly lanes: readonly IndexRing[];
  readonly meter: Meter;
}

/** Hands out consecutive parts of a buffer. */
function lay({ workers, mainSlots, workerSlots }: Dimensions) {
  let end = 0;
  const next = (bytes: number): number => {
    end += bytes;
    return end - bytes;
  };
  const desks = Array.from({ length: workers + 1 }, (_, thread) => {
    const slotCount = thread === 0 ? mainSlots : workerSlots;
    return {
      slotCount,
      firstSlot: thread === 0 ? 0 : mainSlots + (thread - 1) * workerSlots,
      words: next(LINE_BYTES),
      meter: next(Meter.BYTES),
      finished: next(IndexRing.byteLength(slotCount)),
      lanes: PRIORITIES.map(() => next(IndexRing.byteLength(mainSlots))),
    };
  });
  const slotCount = mainSlots + workers * workerSlots;
  const wokenSize = ceilPowerOfTwo(2 * slotCount);
  const woken = PRIORITIES.map(() => next(IndexRing.byteLength(wokenSize)));
  const parts = { wokenSize, woken, words: next(LINE_BYTES), parking: next(Parking.byteLength(workers)) };
  return { ...parts, desks, slotCount, slots: next(slotCount * SLOT_BYTES), byteLength: end };
}

/** One thread's view of a pool's shared memory. */
export class Board {
  readonly slots: Slots;
  readonly parking: Parking;
  /** By thread. */
  readonly desks: readonly Desk[];
  /** Each worker's forks, by thread less one. */
  readonly deques: readonly StealDeque[];
  /** By priority: portable jobs that have been woken, for any worker. */
  readonly woken: readonly IndexRing[];
  /** Workers buried. When it changes, every owner checks all of its jobs. */
  readonly deaths: Counter;
  /** Jobs queued above normal priority. It spares workers a look at four more lanes before each fork. */
  readonly urgent: Counter;
  /** The source of ids for shared buffers. */
  readonly shareIds: Counter;

  static create(dimensions: Dimensions): Board {
    const buffer = allocate(lay(dimensions).byteLength, "Pool.start");
    const deques = Array.from({ length: dimensions.workers }, () => new StealDeque(dimensions.workerSlots).buffer);
    return new Board({ ...dimensions, buffer, deques });
  }

  constructor(readonly memory: BoardMemory) {
    const { buffer, mainSlots } = memory;
    const layout = lay(memory);
    const line = (byteOffset: number): Int32Array => new Int32Array(buffer, byteOffset, LINE_BYTES / 4);
    this.desks = layout.desks.map(({ words, meter, finished, lanes, firstSlot, slotCount }) => ({
      bell: new Bell(line(words), 0),
      letters: new Counter(line(words), Bell.WORDS),
      aborts: new Counter(line(words), Bell.WORDS + 1),
      incarnation: new Counter(line(words), Bell.WORDS + 2),
      slotsTouched: new Counter(line(words), Bell.WORDS + 3),
      startsDecided: new Counter(line(words), Bell.WORDS + 4),
      firstSlot,
      slotCount,
      finished: new IndexRing(buffer, finished, slotCount),
      lanes: lanes.map((byteOffset) => new IndexRing(buffer, byteOffset, mainSlots)),
      meter: new Meter(buffer, meter),
    }));
    this.slots = new Slots(buffer, layout.slots, layout.slotCount);
    this.parking = new Parking(
      buffer,
      layout.parking,
      this.desks.map((desk) => desk.bell),
    );
    this.woken = layout.woken.map((byteOffset) => new IndexRing(buffer, byteOffset, layout.wokenSize));
    this.deques = memory.deques.map((deque) => StealDeque.from(deque));
    [this.deaths, this.urgent, this.shareIds] = [0, 1, 2].map((index) => new Counter(line(layout.words), index));
  }

  ownerOf(slot: number): number {
    const { mainSlots, workerSlots } = this.memory;
    return slot < mainSlots ? 0 : 1 + Math.floor((slot - mainSlots) / workerSlots);
  }

  /** Whether there is a job that any worker could take. */
  hasSharedWork(): boolean {
    for (const deque of this.deques) if (deque.size > 0) return true;
    return hasEntry(this.desks[0].lanes) || hasEntry(this.woken);
  }

  /** Whether there is a job that `thread` could take. */
  hasWorkFor(thread: number): boolean {
    return this.hasSharedWork() || hasEntry(this.desks[thread].lanes);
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

  private tellOwner(slot: number): void {
    const desk = this.desks[this.ownerOf(slot)];
    // Only stale hints, which a death leaves, can fill the ring. The owner then has to check all its jobs anyway.
    if (!desk.finished.push(slot - desk.firstSlot)) this.deaths.increment();
    desk.bell.ring();
  }

  /** Runner: lets any worker take the next poll of a portable job. */
  requeue(slot: number, thread: number, level: number): void {
    this.slots.requeue(slot, thread);
    this.offer(this.woken[level], slot, level, 0);
  }

  /** Queues a hint to a slot, and wakes the worker `target`, or with 0 any. */
  offer(queue: { push(slot: number): boolean }, slot: number, level: number, target: number): void {
    // Each queue has room for twice the jobs that can be in it. The rest is for the few hints that each death doubles.
    if (!queue.push(slot)) throw new Error("Rouse bug: a pool's queue is full.");
    if (level < NORMAL) this.urgent.increment();
    if (target === 0) this.parking.wakeOne();
    else this.desks[target].bell.ring();
  }

  /** Asks for a job to be dropped, and tells its runner. Says whether it was queued, and so is never polled again. */
  abort(slot: number): boolean {
    const state = this.slots.abort(slot);
    if (phaseOf(state) === Phase.Running) {
      const runner = this.desks[threadOf(state)];
      runner.aborts.increment();
      runner.bell.ring();
    }
    return phaseOf(state) === Phase.Queued;
  }

  /**
   * A worker asks before it runs jobs, and thread 0 before it gives up waiting for that. Only the first may go ahead.
   * A browser lets a terminated worker run on, and one with jobs would write to slots that its burial had freed.
   */
  decideStart(thread: number, incarnation: number): boolean {
    return this.desks[thread].startsDecided.raiseTo(incarnation + 1);
  }

  /** Thread 0: clears up after a worker that has stopped for good. Returns how many jobs died with it. */
  bury(thread: number): number {
    let crashed = 0;
    for (const desk of this.desks) {
      const end = desk.firstSlot + desk.slotsTouched.value;
      for (let slot = desk.firstSlot; slot < end; slot++) {
        if (this.slots.crash(slot, thread)) crashed++;
        if (desk === this.desks[thread]) this.abort(slot);
      }
    }
    this.parking.forget(thread);
    this.desks[thread].incarnation.increment();
    this.deaths.increment();
    for (const desk of this.desks) desk.bell.ring();
    return crashed;
  }
}

function hasEntry(rings: readonly IndexRing[]): boolean {
  for (const ring of rings) if (!ring.isEmpty()) return true;
  return false;
}
