import { ready } from "../future/basics.js";
import { report } from "../future/current.js";
import { type Future, future } from "../future/future.js";
import { checkNotAsync, own } from "../future/own.js";
import type { Coroutine } from "../future/poll.js";
import { Done } from "../stream/items.js";
import type { NoPromise, Stream } from "../stream/stream.js";
import type { Sender } from "../sync/channel.js";
import { Semaphore } from "../sync/semaphore.js";
import { adopt } from "../task/children.js";
import { currentParent } from "../task/spawn.js";
import { checkCount, checkFlag, checkFunction, checkLimit } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { DEFAULT_CAPACITY, Feeder, takeOver } from "./feeder.js";
import { failure, finished, type Outcome, perform, type Settled } from "./work.js";

/** Options of `sink`. */
export interface SinkOptions {
  /** How many items are worked on at once. Default: 1. */
  concurrency?: number;
}

/** Options of `stage`. */
export interface StageOptions extends SinkOptions {
  /** How many items the stage may hold beyond those, as results that wait to be read. Default: 16. */
  capacity?: number;
  /** Whether results keep the order of their items, or come as they finish. Default: true. */
  ordered?: boolean;
}

/** Gives each item a task, and a place in a channel. In order, the task itself takes that place; or else its result. */
class RunningStage<T> {
  /** Those that the reader has not had. Once there is one, no further item is begun. */
  private readonly failures = new Set<unknown>();

  constructor(
    private readonly who: string,
    private readonly source: Stream<T>,
    private readonly work: (item: T) => unknown,
    private readonly options: Required<StageOptions>,
  ) {}

  results(): Stream<unknown> {
    const { concurrency, capacity } = this.options;
    const feeder = new Feeder(
      this.who,
      this.source,
      () => this.feed(tx),
      () => this.failures.forEach((error) => report(error)),
    );
    // The result that the reader waits for has left the channel.
    const [tx, results] = feeder.outlet<Future<Settled>>(concurrency + capacity - 1);
    return results.mapConcurrent(1, (result) =>
      result.map((open) => open()).orElse((error) => this.end(feeder, error)),
    );
  }

  /** As in a scope, a failure is thrown after the others' cleanups. */
  private *end(feeder: Feeder, error: unknown): Coroutine<never> {
    yield* feeder.stop();
    this.failures.delete(error);
    throw error;
  }

  /** A failure of the source is returned, so that it does not cancel the items that came before it. */
  private *feed(tx: Sender<Future<Settled>>): Coroutine<Settled> {
    const { concurrency, ordered } = this.options;
    const parent = currentParent(`A ${this.who} was polled`);
    const start = <R>(work: Future<R>): Future<R> => {
      const child = parent.spawn(own(work, this.who));
      adopt(parent, child);
      return child;
    };
    const slots = new Semaphore(concurrency);
    try {
      for (;;) {
        const room = yield* tx.reserve();
        // Only this loop takes slots, so one that is free stays free while the source is read.
        (yield* slots.acquire()).release();
        const item = this.failures.size > 0 ? Done : yield* this.source.next();
        if (item === Done || this.failures.size > 0) return finished;
        const slot = slots.tryAcquire();
        const attempt = future(this.attempt(item)).ensure(() => slot?.release());
        if (ordered) room.send(start(attempt));
        else start(attempt.map((result) => room.send(ready(result))));
      }
    } catch (error) {
      this.failures.add(error);
      return failure(error);
    }
  }

  private *attempt(item: T): Coroutine<Settled> {
    try {
      const value = yield* perform(this.work(item), this.who);
      if (value !== Done) return () => value;
      throw new TypeError(
        `${this.who}: work gave Done, which would read as the end of the stream. Wrap it, or map it.`,
      );
    } catch (error) {
      this.failures.add(error);
      return failure(error);
    }
  }
}

function open<T>(who: string, source: Stream<T>, work: (item: T) => unknown, options: StageOptions): Stream<unknown> {
  const { concurrency = 1, capacity = DEFAULT_CAPACITY, ordered = true } = options;
  checkCount(concurrency, `${who}: concurrency`, 1);
  checkLimit(capacity, `${who}: capacity`, 1);
  checkFlag(ordered, `${who}: ordered`);
  return new RunningStage(who, takeOver(source, who), work, { concurrency, capacity, ordered }).results();
}

/**
 * The results of `work` on each item: a value, or that of the coroutine, future or pool job that it returns. From its
 * first poll on, the stage works ahead in tasks of its own, so read it to its end or drop it. A failure is thrown in
 * the place of its result, and cancels the rest. `next()` is cancel-safe.
 */
export function stage<T, R>(
  source: Stream<T>,
  work: (item: T) => NoPromise<R>,
  options: StageOptions = {},
): Stream<Outcome<R>> {
  checkOptions(options, "stage(source, work, { concurrency: 4 })", ["concurrency", "capacity", "ordered"]);
  checkNotAsync(checkFunction(work, "stage: work"));
  return open("stage", source, work, options) as Stream<Outcome<R>>;
}

/**
 * The last stage of a pipeline: does `work` on each item, and ends after the last or with the first failure. Not
 * cancel-safe: a drop cancels the work, and drops the source.
 */
export function sink<T, R>(
  source: Stream<T>,
  work: (item: T) => NoPromise<R>,
  options: SinkOptions = {},
): Future<void> {
  const { concurrency } = checkOptions(options, "sink(source, work, { concurrency: 4 })", ["concurrency"]);
  const discard = (item: T): Future<void> => perform(work(item), "sink").map(() => {});
  checkNotAsync(checkFunction(work, "sink: work"));
  return open("sink", source, discard, { concurrency, ordered: false }).forEach(() => {});
}
