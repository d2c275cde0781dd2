// A slot is a job in shared memory: a state word, a few fields, and room for small arguments and a small result.
//
// Each thread owns a range of slots. Only the owner fills and frees them, so no free list is shared.
//
//   FREE ──publish──▶ QUEUED ──claim──▶ RUNNING ──finish──▶ DONE
//                       │ ◀──requeue────── │ (a portable job has been woken)
//                       │                  └──────crash───▶ CRASHED
//                       └──takeBack──▶ FREE                 (the owner runs its own fork)
//
// A slot that is DONE or CRASHED stays so until its owner publishes the next job in it.
//
// A runner that has to wait for a job's arguments marks the job STALLED. If it ends in that state, because the runner
// has died or given up, it has not started and its arguments are still with the owner, who publishes it again.
// Sending the arguments (`resume`) and giving up on them (`handBack`) race for the one word, so only one happens.
// The runner asks for them by a hint, after the mark. Arguments that were sent ahead die with their runner.
//
// The state word is the only truth about a job. The queues carry slot numbers as hints: one that is stale or doubled
// just fails to claim, and one that a dying thread lost is queued again by the owner. So a thread may die at any
// instruction, and each job still settles once. Every transition is one atomic write, and it hands the slot's plain
// fields to the next thread: the owner writes them before `publish`, and the runner before `finish`.
//
// Until a death has left stray hints to a slot, it has one hint at most. Whoever has that is the only thread that can
// claim the job, and the queue orders the writes. So the owner may `publish` and `takeBack` with plain ones.

/** The size of a slot. Two cache lines, so that neighbours share none. */
export const SLOT_BYTES = 256;
const SLOT_WORDS = SLOT_BYTES / 4;

/** The plain words of a slot. The first word is the state. */
export const enum Field {
  /** Which job function, and later how the job ended. */
  Code = 1,
  /** Where among the arguments' bytes the ids of their shared buffers are listed, or 0 if they have none. */
  BufferIds = 2,
  /** The id of the segment whose block holds arguments that are too large for the slot, or 0. */
  Segment = 3,
  BlockOffset = 4,
  /** When a job of thread 0 was spawned, as a `timestamp`. */
  SpawnedAt = 5,
  /** The first word of the payload. */
  Payload = 8,
}

/** The half words that follow them. */
export const enum ShortField {
  /** The job's priority. */
  Level = 12,
  /** The `Place` of the arguments, and later of the result. */
  Place = 13,
  /** The thread that last polled a portable job, or 0 before its first poll. */
  LastRunner = 14,
  BlockSizeClass = 15,
}

/** How a value gets to the other thread. */
export const enum Place {
  Slot = 0,
  Block = 1,
  /** In the words of the payload, after their count, without the codec. */
  Integers = 2,
  /** Its native objects go by message, and the rest as usual. */
  Natives = 3,
  Message = 4,
}

const HEADER_BYTES = 32;
/** Room for arguments or a result. */
export const PAYLOAD_BYTES = SLOT_BYTES - HEADER_BYTES;

/** Where a job is on its way. */
export const enum SlotStatus {
  Free = 0,
  Queued = 1,
  Running = 2,
  Done = 3,
  Crashed = 4,
}

// The state word:  generation (17 bits) | thread (9) | MUST_WAIT (1) | STALLED (1) | ABORTED (1) | status (3)
const STATUS = 7;
const ABORTED = 8;
const STALLED = 16;
const MUST_WAIT = 32;
const THREAD_SHIFT = 6;
const THREAD = 511 << THREAD_SHIFT;
const GENERATION_SHIFT = 15;
const GENERATION = -1 << GENERATION_SHIFT;

/** The status in a state word. */
export const statusOf = (state: number): number => state & STATUS;
/** The thread in a state word: the runner, or while queued the only one that may run it, with 0 for any. */
export const threadOf = (state: number): number => (state & THREAD) >> THREAD_SHIFT;
/** Counts a slot's uses, so that what was meant for one job does not reach the next. */
export const generationOf = (state: number): number => state >> GENERATION_SHIFT;
/** Names one use of a slot, in dumps and traces. */
export const jobKeyOf = (slot: number, generation: number): number => slot * 2 ** 32 + (generation >>> 0);
/** Whether the owner has asked for the job to be dropped. */
export const isAborted = (state: number): boolean => (state & ABORTED) !== 0;
/** Whether the job has been claimed, and waits for its arguments. */
export const isStalled = (state: number): boolean => (state & STALLED) !== 0;
/** Whether its runner must wait for the arguments, however long they take. */
export const mustWait = (state: number): boolean => (state & MUST_WAIT) !== 0;
/** Whether its runner has started the job and written its outcome. */
export const hasOutcome = (state: number): boolean => (state & (STATUS | STALLED)) === SlotStatus.Done;
/** Whether the job has ended, and the slot is its owner's again. */
export const isOver = (state: number): boolean =>
  statusOf(state) === SlotStatus.Done || statusOf(state) === SlotStatus.Crashed;

/** A view of all slots. Only this class changes state words. */
export class Slots {
  readonly bytes: Uint8Array;
  /** The same bytes. */
  readonly view: DataView;
  private readonly words: Int32Array;
  private readonly shorts: Uint16Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number, count: number) {
    this.bytes = new Uint8Array(buffer, byteOffset, count * SLOT_BYTES);
    this.view = new DataView(buffer, byteOffset, count * SLOT_BYTES);
    this.words = new Int32Array(buffer, byteOffset, count * SLOT_WORDS);
    this.shorts = new Uint16Array(buffer, byteOffset, count * SLOT_WORDS * 2);
  }

  state(slot: number): number {
    return Atomics.load(this.words, slot * SLOT_WORDS);
  }

  get(slot: number, field: Field): number {
    return this.words[slot * SLOT_WORDS + field];
  }

  set(slot: number, field: Field, value: number): void {
    this.words[slot * SLOT_WORDS + field] = value;
  }

  getShort(slot: number, field: ShortField): number {
    return this.shorts[slot * SLOT_WORDS * 2 + field];
  }

  setShort(slot: number, field: ShortField, value: number): void {
    this.shorts[slot * SLOT_WORDS * 2 + field] = value;
  }

  /** Owner: writes the fields that every job has. Its arguments follow. */
  fill(slot: number, code: number, level: number, spawnedAt: number): void {
    const { words, shorts } = this;
    const at = slot * SLOT_WORDS;
    words[at + Field.Code] = code;
    words[at + Field.Segment] = 0;
    words[at + Field.SpawnedAt] = spawnedAt;
    shorts[2 * at + ShortField.Level] = level;
    shorts[2 * at + ShortField.LastRunner] = 0;
  }

  /** Writes `values` as the payload if all are 32-bit integers and they fit, and says whether it has. */
  writeIntegers(slot: number, values: readonly unknown[]): boolean {
    const { words } = this;
    const at = slot * SLOT_WORDS;
    if (values.length >= PAYLOAD_BYTES / 4) return false;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value !== "number" || !Object.is(value | 0, value)) return false;
      words[at + Field.Payload + 1 + i] = value;
    }
    words[at + Field.Payload] = values.length;
    this.shorts[2 * at + ShortField.Place] = Place.Integers;
    return true;
  }

  /** What `writeIntegers` has written, unless the payload is something else. */
  readIntegers(slot: number): number[] | undefined {
    const { words } = this;
    const at = slot * SLOT_WORDS;
    if (this.shorts[2 * at + ShortField.Place] !== Place.Integers) return undefined;
    const values: number[] = new Array(words[at + Field.Payload]);
    for (let i = 0; i < values.length; i++) values[i] = words[at + Field.Payload + 1 + i];
    return values;
  }

  /** Where in `bytes` the slot's payload begins. */
  payloadAt(slot: number): number {
    return slot * SLOT_BYTES + HEADER_BYTES;
  }

  /** Where in `bytes` a portable job's record begins: it takes the end of the payload. */
  recordAt(slot: number, byteLength: number): number {
    return (slot + 1) * SLOT_BYTES - byteLength;
  }

  /** Owner: offers a filled slot to `thread`, or with 0 to any. Returns its new generation. */
  publish(slot: number, thread: number, waits: boolean, hasStrayHints: boolean): number {
    const { words } = this;
    const generation = (words[slot * SLOT_WORDS] & GENERATION) + (1 << GENERATION_SHIFT);
    const state = generation | (thread << THREAD_SHIFT) | (waits ? MUST_WAIT : 0) | SlotStatus.Queued;
    if (hasStrayHints) Atomics.store(words, slot * SLOT_WORDS, state);
    else words[slot * SLOT_WORDS] = state;
    return state >> GENERATION_SHIFT;
  }

  /** Worker: makes a queued job its own, and says whether it could. */
  claim(slot: number, thread: number): boolean {
    const runner = thread << THREAD_SHIFT;
    for (;;) {
      const state = this.state(slot);
      if ((state & STATUS) !== SlotStatus.Queued || (state & THREAD || runner) !== runner) return false;
      if (this.swap(slot, state, (state & ~STATUS) | SlotStatus.Running | runner)) return true;
    }
  }

  /** Owner: frees the slot of a job that nobody has claimed, and says whether it could. */
  takeBack(slot: number, holdsOnlyHint: boolean): boolean {
    if (holdsOnlyHint) {
      this.words[slot * SLOT_WORDS] &= GENERATION;
      return true;
    }
    for (;;) {
      const state = this.state(slot);
      if (statusOf(state) !== SlotStatus.Queued) return false;
      if (this.swap(slot, state, state & GENERATION)) return true;
    }
  }

  /** Runner: notes that it cannot start the job yet. */
  stall(slot: number): void {
    Atomics.or(this.words, slot * SLOT_WORDS, STALLED);
  }

  /** Runner, or the owner before it parts with the arguments: ends a stall, and says whether there was one. */
  resume(slot: number): boolean {
    return this.endStall(slot, -STALLED);
  }

  /** Runner: returns a stalled job to its owner, and says whether it could. */
  handBack(slot: number): boolean {
    return this.endStall(slot, SlotStatus.Done - SlotStatus.Running);
  }

  /** Owner, or whoever reaps it: asks for the job to be dropped. Returns the state before. */
  abort(slot: number): number {
    return Atomics.or(this.words, slot * SLOT_WORDS, ABORTED);
  }

  /** Runner: hands the slot back with its result. An addition, so that it cannot undo a concurrent `abort`. */
  finish(slot: number): void {
    Atomics.add(this.words, slot * SLOT_WORDS, SlotStatus.Done - SlotStatus.Running);
  }

  /** Runner: offers a portable job to any worker again. A subtraction, for the same reason. */
  requeue(slot: number, thread: number): void {
    Atomics.sub(this.words, slot * SLOT_WORDS, (thread << THREAD_SHIFT) + SlotStatus.Running - SlotStatus.Queued);
  }

  /** Whoever reaps `thread`: ends the job if that thread has claimed it. Says whether it had started it too. */
  crash(slot: number, thread: number): boolean {
    const state = this.state(slot);
    if (statusOf(state) !== SlotStatus.Running || threadOf(state) !== thread) return false;
    // The owner may have ended a stall since that look.
    return !isStalled(Atomics.add(this.words, slot * SLOT_WORDS, SlotStatus.Crashed - SlotStatus.Running));
  }

  private endStall(slot: number, change: number): boolean {
    for (;;) {
      const state = this.state(slot);
      if (statusOf(state) !== SlotStatus.Running || !isStalled(state)) return false;
      if (this.swap(slot, state, state + change)) return true;
    }
  }

  private swap(slot: number, from: number, to: number): boolean {
    return Atomics.compareExchange(this.words, slot * SLOT_WORDS, from, to) === from;
  }
}
