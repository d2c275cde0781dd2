// What lets a part of a pipeline work ahead of its readers: a task that feeds their channels.

import { captureAsyncContext } from "#run";
import { ready } from "../future/basics.js";
import { current } from "../future/current.js";
import { waitsOn } from "../future/describe.js";
import { type Future, future } from "../future/future.js";
import { type Context, type Coroutine, Pending, type Poll } from "../future/poll.js";
import { Done } from "../stream/items.js";
import type { Listen } from "../stream/listening.js";
import type { Source } from "../stream/source.js";
import { Stream, WrappedStream } from "../stream/stream.js";
import { channel, type Sender } from "../sync/channel.js";
import { enclosingScope } from "../task/scoped-resources.js";
import { currentParent, spawnOn } from "../task/spawn.js";
import type { Task } from "../task/task.js";
import { show } from "../util/checks.js";
import { abortAndOutlive, onSettled, type Settled, stopped } from "./work.js";

/** How many items a buffer of a pipeline holds, unless the user says. */
export const DEFAULT_CAPACITY = 16;

/** Takes over `source` as an operator does. What this returns may be dropped at any time, and more than once. */
export function takeOver<T>(source: Stream<T>, who: string): Stream<T> {
  if (source instanceof Stream) return new WrappedStream(source.cursor());
  throw new TypeError(`${who} takes a stream, not ${show(source)}. For an iterable, use stream(x).`);
}

/** A task that starts when one of its outlets is first polled, and is aborted when the last is dropped. */
export class Feeder {
  /** Where the pipeline was made. */
  readonly asyncContext = captureAsyncContext();
  private task: Task<Settled> | undefined = undefined;
  private readonly senders: Sender<never>[] = [];
  private outlets = 0;

  constructor(
    private readonly name: string,
    private readonly source: Stream<unknown>,
    /** Reads the source, and sends to the outlets. They end as it says, once the task's children have ended too. */
    private readonly feed: () => Future<Settled> | Coroutine<Settled>,
    /** Called when nobody will read any more. */
    private readonly onAbandon?: () => void,
  ) {}

  get label(): string {
    return this.task?.label ?? `a ${this.name}`;
  }

  /** A stream of what is sent, and then of the task's end or failure. Dropping it closes the sender. */
  outlet<T>(capacity: number): [Sender<T>, Stream<T>] {
    const [tx, rx] = channel<T>(capacity);
    this.senders.push(tx);
    this.outlets++;
    return [tx, new WrappedStream(new Outlet(this, rx, this.source.$listen))];
  }

  /** It is nobody's child, as one task after another may read an outlet. */
  start(): Task<Settled> {
    if (this.task !== undefined) return this.task;
    const work = future(this.feed).ensure(() => this.source.drop());
    this.task = spawnOn(currentParent(`A ${this.name} was polled`), work, { name: this.name });
    onSettled(this.task, () => {
      for (const sender of this.senders) sender.close();
    });
    // The readers get a failure, after the items that came before it.
    this.task.markSeen();
    return this.task;
  }

  /** Cancels the task, and waits for its cleanups and for those of the parts before it. */
  stop(): Future<unknown> {
    const task = this.start();
    task.abortNow();
    return task.settled ? ready() : stopped(task);
  }

  outletDropped(): void {
    if (--this.outlets > 0) return;
    if (this.task === undefined) this.source.drop();
    else {
      this.task.abortNow();
      abortAndOutlive(this.task);
    }
    this.onAbandon?.();
  }
}

class Outlet<T> implements Source<T> {
  /** The wait for the task, once the channel has run dry. */
  private end: Future<unknown> | undefined = undefined;

  constructor(
    private readonly feeder: Feeder,
    private readonly items: Stream<T> & { close(): void },
    readonly $listen: Listen | undefined,
  ) {}

  pollNext(ctx: Context): Poll<T | typeof Done> {
    const task = this.feeder.start();
    if (!task.settled) {
      // Sockets that it accepts or opens are the reader's.
      task.needTrailer().scope = enclosingScope();
      // It works in its reader's async context. With readers from several, it must show none of them to another.
      const reader = current.task;
      if (task.asyncContext !== reader?.asyncContext) task.asyncContext = this.feeder.asyncContext;
    }
    const item = this.items.pollNext(ctx);
    if (item !== Done) return item;
    this.end ??= future(task).map((open) => open());
    return this.end.poll(ctx) === Pending ? Pending : Done;
  }

  cancelNext(): void {
    this.items.cancelNext();
    this.end?.drop();
    this.end = undefined;
  }

  drop(): void {
    this.cancelNext();
    this.items.close();
    this.feeder.outletDropped();
  }

  [waitsOn](): string {
    return `an item from ${this.feeder.label}`;
  }
}
