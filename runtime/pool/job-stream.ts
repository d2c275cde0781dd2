import { Deque } from "../../src/future/deque.js";
import { waitsOn } from "../../src/future/describe.js";
import type { Future } from "../../src/future/future.js";
import { type Context, Pending, type Poll } from "../../src/future/poll.js";
import { WaitFor } from "../../src/future/wait-for.js";
import { WaitList } from "../../src/future/wait-list.js";
import type { Packet } from "../../src/shared/codec/format.js";
import { Done } from "../../src/stream/items.js";
import { Stream } from "../../src/stream/stream.js";
import type { Job } from "./job.js";
import type { Mesh } from "./mesh.js";
import { WINDOW } from "./pump.js";
import { open } from "./values.js";

/** Credit goes back in batches, to save letters. */
const CREDIT_BATCH = WINDOW / 2;

/** The streams that thread 0 is reading, by id. */
export class JobStreams {
  private readonly open = new Map<number, JobStream<unknown>>();
  private lastId = 0;

  constructor(readonly mesh: Mesh) {
    mesh.on("item", ({ id, packet }, from) => this.open.get(id)?.receive(packet, from));
    mesh.on("end", ({ id, error }) => this.open.get(id)?.end(error && { error: open(error).value() }));
  }

  /** `start` spawns the pump for the stream with this id. */
  add<T>(start: (id: number) => Job<unknown>): Stream<T> {
    const id = ++this.lastId;
    const job = start(id);
    const stream = new JobStream<T>(this, id, job);
    this.open.set(id, stream);
    // The pump itself only fails if it is cancelled or its worker dies. Any other end comes by letter.
    const wake = (): void => {
      try {
        job.result();
      } catch (error) {
        stream.end({ error });
      }
    };
    if (job.settled) wake();
    else job.addJoiner({ wake });
    return stream;
  }

  remove(id: number): void {
    this.open.delete(id);
  }
}

/** The reading end of `pool.stream`. */
class JobStream<T> extends Stream<T> {
  private readonly items = new Deque<Packet>();
  private readonly readers = new WaitList();
  private readonly place = this.next();
  private ended = false;
  private failure: { error: unknown } | undefined = undefined;
  private runner = 0;
  private creditOwed = 0;

  constructor(
    private readonly streams: JobStreams,
    private readonly id: number,
    private readonly job: Job<unknown>,
  ) {
    super();
  }

  receive(packet: Packet, from: number): void {
    this.runner = from;
    this.items.push(packet);
    this.readers.grantAll();
  }

  end(failure?: { error: unknown }): void {
    if (this.ended) return;
    this.ended = true;
    this.failure = failure;
    this.streams.remove(this.id);
    this.readers.grantAll();
  }

  override next(): Future<T | typeof Done> {
    return new WaitFor("an item from a pool", this.readers, () => this.read());
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    return this.place.poll(ctx);
  }

  override cancelNext(): void {
    this.place.drop();
  }

  override drop(): void {
    this.cancelNext();
    this.end();
    this.job.abort();
  }

  private read(): Poll<T | typeof Done> {
    if (this.items.size > 0) {
      if (++this.creditOwed === CREDIT_BATCH && !this.ended) {
        this.creditOwed = 0;
        this.streams.mesh.send(this.runner, "credit", { id: this.id, count: CREDIT_BATCH });
      }
      return open(this.items.shift()).value() as T;
    }
    const { failure } = this;
    this.failure = undefined;
    if (failure !== undefined) throw failure.error;
    return this.ended ? Done : Pending;
  }

  [waitsOn](): string {
    return `an item from ${this.job.label}`;
  }
}
