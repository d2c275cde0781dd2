import type { Future } from "../../../src/future/future.js";
import { Pending, type Poll } from "../../../src/future/poll.js";
import { WaitFor } from "../../../src/future/wait-for.js";
import type { Packet } from "../../../src/shared/codec/format.js";
import { Done } from "../../../src/stream/items.js";
import { Receiving, Repeated } from "../../../src/stream/receiving.js";
import type { Stream } from "../../../src/stream/stream.js";
import { Deque } from "../../../src/util/deque.js";
import { WaitList } from "../../../src/util/wait-list.js";
import type { Job } from "../submit/job.js";
import type { ThreadContext } from "../thread-context.js";
import { WINDOW } from "./stream-producer.js";

/** Credit goes back in batches, to save messages. */
const CREDIT_BATCH = WINDOW / 2;

/** The streams that thread 0 is reading, by id. */
export class JobStreams {
  private readonly feeds = new Map<number, Feed>();
  private lastId = 0;

  constructor(private readonly context: ThreadContext) {
    context.ports.on("item", ({ id, packet }, from) => this.feeds.get(id)?.receive(packet, from));
  }

  /** `start` spawns the stream producer for the stream with this id. */
  add<T>(start: (id: number) => Job<unknown>): Stream<T> {
    const id = ++this.lastId;
    const job = start(id);
    const feed = new Feed(this.context, id, job);
    // The readers get its failure, unless they leave before it.
    job.markSeen();
    if (!job.settled) {
      this.feeds.set(id, feed);
      job.addJoiner({
        wake: () => {
          this.feeds.delete(id);
          feed.readers.grantAll();
        },
      });
    }
    return new JobStream(feed);
  }
}

/** What has arrived from one stream producer. Its job settles only after its last item has. */
class Feed {
  readonly readers = new WaitList();
  /** How many loops and operators are reading it. */
  consumers = 0;
  /** Missing once the stream has been dropped. */
  private items: Deque<Packet> | undefined = new Deque();
  private runner = 0;
  private creditOwed = 0;

  constructor(
    private readonly context: ThreadContext,
    private readonly id: number,
    private readonly job: Job<unknown>,
  ) {}

  receive(packet: Packet, from: number): void {
    this.runner = from;
    this.items?.push(packet);
    this.readers.grantAll();
  }

  next(): Future<unknown> {
    return new WaitFor(`an item from ${this.job.label}`, this.readers, () => this.read());
  }

  close(): void {
    this.items = undefined;
    this.readers.grantAll();
    this.job.abort();
  }

  private read(): Poll<unknown> {
    const { items, job } = this;
    if (items === undefined) return Done;
    if (items.size > 0) {
      if (++this.creditOwed === CREDIT_BATCH && !job.settled) {
        this.creditOwed = 0;
        this.context.ports.send(this.runner, "credit", { id: this.id, count: CREDIT_BATCH });
      }
      return this.context.codec.open(items.shift()).value();
    }
    if (!job.settled) return Pending;
    job.result();
    return Done;
  }
}

/** The reading end of `pool.stream`. */
class JobStream<T> extends Receiving<T> {
  constructor(private readonly feed: Feed) {
    super();
  }

  next(): Future<T | typeof Done> {
    return this.feed.next() as Future<T | typeof Done>;
  }

  override cursor(): Stream<T> {
    const { feed } = this;
    feed.consumers++;
    // The last consumer to leave drops it.
    return new Repeated(
      () => this.next(),
      (early) => --feed.consumers === 0 && early && feed.close(),
    );
  }

  override drop(): void {
    this.cancelNext();
    this.feed.close();
  }
}
