import { current } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import type { Future } from "../future/future.js";
import { type Context, type IntoFuture, Pending, type Poll } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import { Ending, Handle, type Joiner, type JoinHandle } from "../task/handle.js";
import { spawn } from "../task/spawn.js";
import type { SpawnOptions } from "../task/spawn-options.js";
import type { Task } from "../task/task.js";
import { show } from "../util/checks.js";
import { Deque } from "../util/deque.js";
import { WaitList } from "../util/wait-list.js";
import { Done, Empty } from "./items.js";
import { Repeated } from "./receiving.js";
import type { Source } from "./source.js";
import { Stream } from "./stream.js";

/**
 * Tasks whose results are read in the order in which they finish. As a stream, it ends when it is empty, and aborts its
 * tasks when its last consumer leaves early. A failure waits here to be read while a task that has filled or read the
 * set is running, and then goes to `onError`.
 */
export class JoinSet<T = unknown> extends Stream<T> {
  /** Each task that has not been read, and the join that keeps its failure from `onError`. */
  readonly #members = new Map<Handle<T>, Joiner>();
  readonly #finished = new Deque<Handle<T>>();
  /** The failures that are being kept from `onError`. */
  readonly #withheld = new Set<Handle<T>>();
  /** The tasks that may yet read them, and the joins that tell when they have ended. */
  readonly #keepers = new Map<Task, Joiner>();
  readonly #readers = new WaitList();
  readonly #wait = this.#newWait();
  #consumers = 0;

  /** How many tasks are running or have a result to read. */
  get size(): number {
    return this.#members.size;
  }

  /** Spawns a task beside the current one, and adds it. */
  spawn(source: IntoFuture<T>, options?: SpawnOptions): JoinHandle<T> {
    return this.add(spawn(source, options) as JoinHandle<T>);
  }

  /** Adds a task or a pool job that has been spawned already. */
  add(handle: JoinHandle<T>): JoinHandle<T> {
    if (!(handle instanceof Handle)) {
      throw new TypeError(
        `JoinSet.add takes what spawn returned, not ${show(handle)}. For a future, use set.spawn(f).`,
      );
    }
    if (this.#members.has(handle)) return handle;
    this.#keep();
    this.#members.set(handle, handle.addJoiner({ wake: () => this.#onSettled(handle) }));
    if (handle.settled) this.#onSettled(handle);
    return handle;
  }

  /** The result of the next task to finish, or its error, thrown, or `Done` if none is left. Cancel-safe. */
  joinNext(): Future<T | typeof Done> {
    return track("joinNext", this.#newWait());
  }

  /** Like `joinNext`, but gives `Empty` instead of waiting. */
  tryJoinNext(): T | typeof Empty | typeof Done {
    const result = this.#take();
    return result === Pending ? Empty : result;
  }

  /** Aborts every task that is still running. An aborted task leaves the set without a result. */
  abortAll(reason?: unknown): void {
    for (const handle of [...this.#members.keys()]) handle.abort(reason);
  }

  override next(): Future<T | typeof Done> {
    return this.joinNext();
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    return this.#wait.poll(ctx);
  }

  override cancelNext(): void {
    this.#wait.drop();
  }

  override drop(): void {
    this.cancelNext();
    this.#abandon();
  }

  /** @internal */
  override cursor(): Source<T> {
    this.#consumers++;
    return new Repeated(
      () => this.#newWait(),
      (early) => {
        if (--this.#consumers === 0 && early) this.#abandon();
      },
    );
  }

  #newWait(): Future<T | typeof Done> {
    return new WaitFor("a JoinSet", this.#readers, () => this.#take());
  }

  #abandon(): void {
    this.abortAll();
    this.#letGo();
  }

  #take(): Poll<T | typeof Done> {
    if (this.size === 0) return Done;
    this.#keep();
    if (this.#finished.size === 0) return Pending;
    const handle = this.#finished.shift();
    handle.markSeen();
    this.#remove(handle);
    const value = handle.result();
    if (value !== Done) return value;
    throw new TypeError(`JoinSet: ${handle.label} returned Done, which would read as the end of the set. Wrap it.`);
  }

  #onSettled(handle: Handle<T>): void {
    if (handle.ending === Ending.Cancelled) this.#remove(handle);
    else this.#finished.push(handle);
    if (handle.ending === Ending.Failed) this.#withheld.add(handle);
    if (this.#keepers.size === 0) this.#letGo();
    this.#readers.grantAll();
  }

  #remove(handle: Handle<T>): void {
    this.#unjoin(handle);
    this.#members.delete(handle);
    if (this.size === 0) this.#letGo();
  }

  #unjoin(handle: Handle<T>): void {
    this.#withheld.delete(handle);
    handle.removeJoiner(this.#members.get(handle) as Joiner);
  }

  /** Makes the current task a keeper. */
  #keep(): void {
    const task = current.task;
    if (task === undefined || this.#keepers.has(task)) return;
    const wake = (): void => {
      task.removeJoiner(joiner);
      this.#keepers.delete(task);
      if (this.#keepers.size === 0) this.#letGo();
    };
    const joiner = task.addJoiner({ wake });
    this.#keepers.set(task, joiner);
  }

  /** Nobody may be left to read the failures, so they go to `onError`. */
  #letGo(): void {
    for (const [task, joiner] of this.#keepers) task.removeJoiner(joiner);
    this.#keepers.clear();
    for (const handle of this.#withheld) this.#unjoin(handle);
  }

  /** @internal */
  [waitsOn](): string {
    return "a JoinSet";
  }
}
