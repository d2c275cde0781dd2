import { Done } from "../stream/items.js";
import { Stream } from "../stream/stream.js";
import { current } from "./current.js";
import { Deque } from "./deque.js";
import { waitsOn } from "./describe.js";
import { show } from "./errors.js";
import type { Future } from "./future.js";
import { Handle, type Joiner, type JoinHandle } from "./handle.js";
import { type ParentTask, spawn } from "./parent.js";
import { type Context, type IntoFuture, Pending, type Poll } from "./poll.js";
import type { SpawnOptions } from "./spawn-options.js";
import { WaitFor } from "./wait-for.js";
import { WaitList } from "./wait-list.js";

/**
 * Tasks whose results are read in the order in which they finish. As a stream, it ends when it is empty, and aborts
 * its tasks when it is dropped. A failure waits here to be read, until the task that filled the set has ended.
 */
export class JoinSet<T = unknown> extends Stream<T> {
  /** Each task that has not been read, and the join that keeps its failure from `onError`. */
  readonly #members = new Map<Handle<T>, Joiner>();
  readonly #finished = new Deque<Handle<T>>();
  readonly #readers = new WaitList();
  readonly #wait = this.joinNext();
  #keeper: { task: ParentTask; joiner: Joiner } | undefined;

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
    this.#keep(current.task as ParentTask | undefined);
    this.#members.set(handle, handle.addJoiner({ wake: () => this.#onSettled(handle) }));
    if (handle.settled) this.#onSettled(handle);
    return handle;
  }

  /** The result of the next task to finish, or its error, thrown, or `Done` if none is left. Cancel-safe. */
  joinNext(): Future<T | typeof Done> {
    return new WaitFor("a JoinSet", this.#readers, () => this.#take());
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
    this.abortAll();
    this.#letGo();
  }

  #take(): Poll<T | typeof Done> {
    if (this.#finished.size === 0) return this.size === 0 ? Done : Pending;
    const handle = this.#finished.shift();
    handle.markSeen();
    this.#remove(handle);
    return handle.result();
  }

  #onSettled(handle: Handle<T>): void {
    if (handle.state === "cancelled") this.#remove(handle);
    else this.#finished.push(handle);
    if (this.#keeper === undefined && this.#readers.size === 0) this.#unjoin(handle);
    this.#readers.grantAll();
  }

  #remove(handle: Handle<T>): void {
    this.#unjoin(handle);
    this.#members.delete(handle);
    if (this.size === 0) this.#letGo();
  }

  #unjoin(handle: Handle<T>): void {
    const joiner = this.#members.get(handle);
    if (joiner !== undefined) handle.removeJoiner(joiner);
  }

  #keep(task: ParentTask | undefined): void {
    if (task !== undefined) this.#keeper ??= { task, joiner: task.addJoiner({ wake: () => this.#letGo() }) };
  }

  /** Nobody may be left to read the failures, so they go to `onError`. */
  #letGo(): void {
    this.#keeper?.task.removeJoiner(this.#keeper.joiner);
    this.#keeper = undefined;
    for (let i = 0; i < this.#finished.size; i++) this.#unjoin(this.#finished.at(i));
  }

  /** @internal */
  [waitsOn](): string {
    return "a JoinSet";
  }
}
