// Each key is a mutex, and a barrier is the writer of a lock that all other work reads. A run joins the queues of all
// its locks in one poll, so every queue has the runs in the same order, and none can wait for a later one.

import { all } from "../future/combinators.js";
import { track } from "../future/debug-hooks.js";
import { type Future, future } from "../future/future.js";
import { isPollable, isThenable } from "../future/hand-over.js";
import { checkNotAsync, own } from "../future/own.js";
import type { Coroutine } from "../future/poll.js";
import type { NoPromise } from "../stream/stream.js";
import type { Guard } from "../sync/lock.js";
import { Mutex } from "../sync/mutex.js";
import { RwLock } from "../sync/rw-lock.js";
import { delegate } from "../task/children.js";
import { Ending } from "../task/handle.js";
import { currentParent } from "../task/spawn.js";
import type { Task } from "../task/task.js";
import { checkFunction, show } from "../util/checks.js";
import { type Outcome, onSettled, perform } from "./work.js";

/** The figures of a key since it was last idle. Times are on the tasks' clock. */
export interface KeyStats {
  /** Whether work with this key is running. */
  running: boolean;
  /** How many runs have not begun. */
  waiting: number;
  completed: number;
  failed: number;
  /** Before they began, or after. */
  cancelled: number;
  /** How long the runs that have begun had to wait, in all. */
  waitMs: number;
  /** How long the runs that have ended took, in all. */
  busyMs: number;
}

const COUNTERS = {
  [Ending.Completed]: "completed",
  [Ending.Failed]: "failed",
  [Ending.Cancelled]: "cancelled",
} as const;

interface Line<K> {
  readonly key: K;
  readonly mutex: Mutex;
  readonly stats: KeyStats;
}

/**
 * Runs work with the same key in order, and work with different keys concurrently. The order is that of the runs' first
 * polls. Keys are compared as in a `Map`.
 */
export class Sequencer<K = unknown> {
  readonly #lines = new Map<K, Line<K>>();
  readonly #barrier = new RwLock();

  /** How many keys have work that is running or waiting. The others are forgotten. */
  get size(): number {
    return this.#lines.size;
  }

  /**
   * Calls `work` once all earlier work with this key has ended, in whatever way, and waits for the coroutine, future or
   * pool job that it returns. Not cancel-safe: a drop cancels the work, and the key stays taken until that has stopped.
   */
  run<R>(key: K, work: () => NoPromise<R>): Future<Outcome<R>> {
    return this.#enqueue("Sequencer.run", [key], work);
  }

  /** Like `run`, with all these keys at once. Runs whose keys overlap cannot deadlock. */
  runMany<R>(keys: Iterable<K> & object, work: () => NoPromise<R>): Future<Outcome<R>> {
    if (typeof keys !== "object" || typeof keys?.[Symbol.iterator] !== "function") {
      throw new TypeError(`Sequencer.runMany takes an array of keys, not ${show(keys)}. For one key, use run.`);
    }
    return this.#enqueue("Sequencer.runMany", [...new Set(keys)], work);
  }

  /** Like `run`, with every key: after all earlier work, and before all later work. */
  barrier<R>(work: () => NoPromise<R>): Future<Outcome<R>> {
    return this.#enqueue("Sequencer.barrier", "all", work);
  }

  /** The figures of each key that is not idle. */
  stats(): Map<K, KeyStats> {
    return new Map([...this.#lines].map(([key, { stats }]) => [key, { ...stats }]));
  }

  #enqueue<T>(who: string, keys: K[] | "all", work: () => unknown): Future<T> {
    if (isPollable(work) || isThenable(work)) {
      throw new TypeError(`${who}: work must be a function, to be called in its turn, as in () => pool.spawn(job).`);
    }
    checkNotAsync(checkFunction(work, `${who}: work`));
    return track(who, future(this.#inOrder(who, keys, work) as Coroutine<T>));
  }

  *#inOrder(who: string, keys: K[] | "all", work: () => unknown): Coroutine<unknown> {
    const parent = currentParent(`${who} was polled`);
    const lines = keys === "all" ? [] : keys.map((key) => this.#join(key));
    const locks = [
      keys === "all" ? this.#barrier.write() : this.#barrier.read(),
      ...lines.map(({ mutex }) => mutex.lock()),
    ];
    const guards: Guard[] = [];
    const came = parent.now();
    let task: Task | undefined;
    try {
      yield* all(locks.map((lock) => lock.map((guard) => guards.push(guard))));
      // In a task of its own, which settles only when the work's children, cleanups and pool job have.
      task = delegate(
        parent,
        own(() => perform(work(), who), who),
        "sequenced work",
      );
      const began = parent.now();
      for (const { stats } of lines) {
        stats.running = true;
        stats.waiting--;
        stats.waitMs += began - came;
      }
      onSettled(task, (ending) => {
        for (const { stats } of lines) {
          stats.running = false;
          stats.busyMs += parent.now() - began;
        }
        this.#leave(lines, guards, ending);
      });
      return yield* task;
    } finally {
      if (task === undefined) {
        for (const { stats } of lines) stats.waiting--;
        this.#leave(lines, guards, Ending.Cancelled);
      } else if (!task.settled) task.abortNow();
    }
  }

  #join(key: K): Line<K> {
    let line = this.#lines.get(key);
    if (line === undefined) {
      const stats = { running: false, waiting: 0, completed: 0, failed: 0, cancelled: 0, waitMs: 0, busyMs: 0 };
      line = { key, mutex: new Mutex(), stats };
      this.#lines.set(key, line);
    }
    line.stats.waiting++;
    return line;
  }

  #leave(lines: Line<K>[], guards: Guard[], ending: Ending): void {
    for (const { key, stats } of lines) {
      stats[COUNTERS[ending]]++;
      if (!stats.running && stats.waiting === 0) this.#lines.delete(key);
    }
    for (const guard of guards) guard.release();
  }
}
