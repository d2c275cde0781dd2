// An async function has no task, and the language passes nothing to `[Symbol.asyncIterator]()`, so `for await` needs
// the default executor. This folder knows no executor: "#run" is the one seam, and package.json says what fills it.
import { run } from "#run";
import { describe, waitsOn } from "../future/describe.js";
import { type Context, noopWaker, Pending, type Poll, type Pollable, type Waker } from "../future/poll.js";
import { Deque } from "../util/deque.js";
import { Done } from "./items.js";
import { listening } from "./listening.js";
import { type Fused, fuse, type Source } from "./source.js";

type Step<T> = IteratorResult<T, undefined>;

/**
 * Answers the calls of an iterator's `next()`, in order. It is one task for the whole loop, since the timers and child
 * tasks of a source belong to the task that polls it, and may outlive an item.
 */
class IteratorTask<T> implements Pollable<void> {
  private readonly requests = new Deque<(step: Step<T> | Promise<Step<T>>) => void>();
  private waker: Waker = noopWaker;
  private state: "unstarted" | "running" | "ended" = "unstarted";
  private leaving = false;
  /** How the task failed, until a request has been told. */
  private failure: { error: unknown } | undefined = undefined;

  constructor(private readonly source: Fused<T>) {}

  request(): Promise<Step<T>> {
    return new Promise((answer) => {
      this.requests.push(answer);
      if (this.state === "unstarted") void this.runTask();
      else if (this.state === "running") this.waker.wake();
      else this.answerTheRest();
    });
  }

  /** Answers once the source has been dropped, and its cleanups have run. */
  leave(): Promise<Step<T>> {
    this.leaving = true;
    return this.request();
  }

  private async runTask(): Promise<void> {
    this.state = "running";
    try {
      await run(listening(this, this.source.$listen), { name: "for await" });
    } catch (error) {
      this.failure = { error };
    }
    this.state = "ended";
    this.waker = noopWaker;
    this.answerTheRest();
  }

  private answerTheRest(): void {
    while (this.requests.size > 0) {
      const { failure } = this;
      this.failure = undefined;
      this.requests.shift()(failure ? Promise.reject(failure.error) : { done: true, value: undefined });
    }
  }

  poll(ctx: Context): Poll<void> {
    if (this.leaving) return this.drop();
    this.waker = ctx.waker;
    for (let left = this.requests.size; left > 0; left--) {
      const item = this.source.pollNext(ctx);
      if (item === Pending) break;
      if (item === Done) return;
      this.requests.shift()({ done: false, value: item });
    }
    return Pending;
  }

  drop(): void {
    this.source.drop();
  }

  [waitsOn](now: number): string {
    return this.requests.size === 0 ? "the body of its loop" : describe(this.source, now);
  }
}

/** The async iterator over `source`. */
export function iterate<T>(source: Source<T>): AsyncIterableIterator<T> {
  const task = new IteratorTask(fuse(source));
  return {
    next: () => task.request(),
    return: () => task.leave(),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
