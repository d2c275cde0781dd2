// The sources behind `stream(x)`.

import { current } from "../future/current.js";
import { waitsOn } from "../future/describe.js";
import { isPollable } from "../future/hand-over.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { PromisePoller } from "../future/promise-poller.js";
import { show } from "../util/checks.js";
import { closeUnread, isNodeReadable, iterateReadable } from "./close.js";
import { checkItem, Done } from "./items.js";
import type { Source } from "./source.js";

/** The source that reads `input`. */
export function sourceOf<T>(input: Iterable<T> | AsyncIterable<T> | ReadableStream<T>): Source<T> {
  // A future is iterable, but only for `yield*`.
  const methods: Partial<Iterable<T> & AsyncIterable<T> & ReadableStream<T>> = isPollable(input) ? {} : Object(input);
  if (typeof methods.getReader === "function") return new AsyncItems(iterateReader(methods.getReader()));
  const openAsync = methods[Symbol.asyncIterator];
  if (typeof openAsync === "function") {
    const iterator = openAsync.call(input);
    return isNodeReadable(input) ? new AsyncItems(iterateReadable(input, iterator)) : new AsyncItems(iterator, methods);
  }
  const open = methods[Symbol.iterator];
  if (typeof open === "function") return new Items(open.call(input));
  const fix = typeof input === "function" ? " If it is a generator function, call it: stream(generate())." : "";
  throw new TypeError(`stream takes an iterable, an async iterable or a ReadableStream, not ${show(input)}.${fix}`);
}

/** The item of an iterator's step. One that is refused leaves the iterator early, and so drops its source. */
function itemOf<T>(step: IteratorResult<T>, source: { drop(): void }): T | typeof Done {
  if (step.done) return Done;
  try {
    return checkItem(step.value);
  } catch (error) {
    source.drop();
    throw error;
  }
}

/** Nobody waits for an input to close, so a failure is reported. */
function reportFailure(closing: unknown): void {
  const { task } = current;
  Promise.resolve(closing).catch((error) => (task ? task.report(error) : console.error(error)));
}

class Items<T> implements Source<T> {
  constructor(private readonly iterator: Iterator<T>) {}

  pollNext(): T | typeof Done {
    // A generator of items cannot wait. Its `yield* future` must throw, not suspend the coroutine that reads it.
    const running = current.pollState;
    const reader = running.coroutine;
    running.coroutine = undefined;
    try {
      return itemOf(this.iterator.next(), this);
    } finally {
      running.coroutine = reader;
    }
  }

  drop(): void {
    this.iterator.return?.();
  }
}

class AsyncItems<T> implements Source<T> {
  /** The iterator's `next()` cannot be taken back, so it outlives `cancelNext` and serves the next reader. */
  private step: PromisePoller<IteratorResult<T>> | undefined = undefined;
  /** The iterator has ended or failed, though no poll may have seen that yet. */
  private ended = false;

  constructor(
    private readonly iterator: AsyncIterator<T>,
    /** The input, until the iterator is first asked for an item. */
    private unread?: object,
  ) {}

  pollNext(ctx: Context): Poll<T | typeof Done> {
    this.step ??= new PromisePoller(this.read());
    const step = this.step.poll(ctx);
    if (step === Pending) return Pending;
    this.step = undefined;
    return itemOf(step, this);
  }

  private async read(): Promise<IteratorResult<T>> {
    this.unread = undefined;
    let ended = true;
    try {
      const step = await this.iterator.next();
      ended = Boolean(step.done);
      return step;
    } finally {
      this.ended = ended;
    }
  }

  cancelNext(): void {
    this.step?.forgetWaker();
  }

  /** Nobody waits for `return()`: an async generator answers only after its pending `next()`, which may be never. */
  drop(): void {
    this.cancelNext();
    if (this.ended) return;
    reportFailure(this.iterator.return?.());
    if (this.unread !== undefined) reportFailure(closeUnread(this.unread, this.iterator));
  }

  [waitsOn](): string {
    return "a promise of an async iterator";
  }
}

/** Not every browser makes a `ReadableStream` iterable, and where it is, `return()` waits for a pending read. */
function iterateReader<T>(reader: ReadableStreamDefaultReader<T>): AsyncIterator<T> {
  let released = false;
  const release = (): void => {
    released = true;
    reader.releaseLock();
  };
  return {
    async next() {
      let step: ReadableStreamReadResult<T> | undefined;
      try {
        step = await reader.read();
        return step as IteratorResult<T>;
      } finally {
        if (step?.done !== false) release();
      }
    },
    async return() {
      const cancelled = released ? undefined : reader.cancel();
      release();
      return { done: true, value: await cancelled };
    },
  };
}
