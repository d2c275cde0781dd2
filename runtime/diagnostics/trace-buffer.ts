// The events of one thread, in a ring that keeps the newest. A worker's trace buffer is in shared memory, so that it
// can be read without the worker's help: also while that is stuck, and after it has died.
//
// There is one writer. It fills a record and then publishes the new count. A reader copies the ring between two looks
// at the count, and discards the records that the writer may have reached meanwhile.

/** What an event says. */
export const enum EventKind {
  Spawn,
  Wake,
  PollBegin,
  PollEnd,
  Park,
  Unpark,
  /** A job has been queued for any thread, or for one. */
  Offer,
  /** A job from thread 0, or this worker's own fork, is about to be polled. */
  Claim,
  /** The same, for one from another worker. */
  Steal,
  /** A new worker writes from here on. */
  Restart,
}

/** One record. */
export interface RecordedEvent {
  readonly what: EventKind;
  readonly time: number;
  /** Which of the thread's executors or pools it is about. */
  readonly source: number;
  /** A task's id, or a job's key. */
  readonly id: number;
  readonly name: string | undefined;
}

const FIELDS = 5;
const HEADER_BYTES = 16;
const RECORD_BYTES = FIELDS * 8;
/** Names are stored once each, as a length and code units. When these are used up, new names are left out. */
const NAME_UNITS = 2 ** 18;
const LONGEST_NAME = 200;
const NO_NAME = -1;

/** A view of a trace buffer, for writing or for reading. */
export class TraceBuffer {
  /** How many events have been written, and how many units of names. */
  private readonly counts: BigInt64Array;
  private readonly records: Float64Array;
  private readonly units: Uint16Array;
  private readonly nameAt = new Map<string, number>();
  /** One more than it keeps, as the writer may be in the middle of a record. */
  private readonly length: number;

  /** The size of one that keeps `capacity` events. */
  static byteLength(capacity: number): number {
    return HEADER_BYTES + NAME_UNITS * 2 + (capacity + 1) * RECORD_BYTES;
  }

  constructor(readonly buffer: ArrayBufferLike) {
    this.counts = new BigInt64Array(buffer, 0, 2);
    this.units = new Uint16Array(buffer, HEADER_BYTES, NAME_UNITS);
    this.records = new Float64Array(buffer, HEADER_BYTES + NAME_UNITS * 2);
    this.length = this.records.length / FIELDS;
  }

  write(what: EventKind, time: number, source: number, id: number, name?: string): void {
    const { records } = this;
    const count = this.count();
    const at = (count % this.length) * FIELDS;
    records[at] = what;
    records[at + 1] = time;
    records[at + 2] = source;
    records[at + 3] = id;
    records[at + 4] = name === undefined ? NO_NAME : this.intern(name.slice(0, LONGEST_NAME));
    Atomics.store(this.counts, 0, BigInt(count + 1));
  }

  /** The events that it holds, oldest first, and how many came before those. */
  read(): { events: RecordedEvent[]; dropped: number } {
    const end = this.count();
    const records = this.records.slice();
    const dropped = Math.min(end, Math.max(0, this.count() + 1 - this.length));
    const events = Array.from({ length: end - dropped }, (_, i): RecordedEvent => {
      const at = ((dropped + i) % this.length) * FIELDS;
      const [what, time, source, id, name] = records.subarray(at, at + FIELDS);
      return { what, time, source, id, name: this.nameOf(name) };
    });
    return { events, dropped };
  }

  private count(): number {
    return Number(Atomics.load(this.counts, 0));
  }

  private intern(name: string): number {
    const known = this.nameAt.get(name);
    if (known !== undefined) return known;
    const at = Number(Atomics.load(this.counts, 1));
    const end = at + 1 + name.length;
    if (end > NAME_UNITS) return NO_NAME;
    this.units[at] = name.length;
    for (let i = 0; i < name.length; i++) this.units[at + 1 + i] = name.charCodeAt(i);
    Atomics.store(this.counts, 1, BigInt(end));
    this.nameAt.set(name, at);
    return at;
  }

  private nameOf(at: number): string | undefined {
    return at === NO_NAME ? undefined : String.fromCharCode(...this.units.subarray(at + 1, at + 1 + this.units[at]));
  }
}
