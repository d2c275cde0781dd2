import { current } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { type Wait, waitsOn } from "../future/describe.js";
import { BareFuture, type Future, Wrapped } from "../future/future.js";
import { type Context, noopWaker, Pending, type Poll, type Pollable, type Waker } from "../future/poll.js";
import { type Link, List } from "../util/list.js";
import { CancelledError } from "./cancelled-error.js";
import type { Task } from "./task.js";

/**
 * A spawned task or job. Wait for it with `yield*`, `await` or `poll`, from any number of places, any number of times.
 * Joining is cancel-safe: a dropped join leaves the task running.
 */
export interface JoinHandle<T> extends Future<T> {
  /** Stays `"running"` until the task has ended and so have its children and cleanups. */
  readonly state: "running" | "completed" | "failed" | "cancelled";
  /** For a loop that cannot wait: once `state` is not `"running"`, returns or throws what a join would. */
  result(): T;
  /** Cancels the task. Joiners get a `CancelledError` whose `cause` is `reason`. */
  abort(reason?: unknown): void;
  /** A join that aborts the task if it is dropped. */
  abortOnDrop(): Future<T>;
  then: Promise<T>["then"];
  catch: Promise<T>["catch"];
  finally: Promise<T>["finally"];
}

/** Whoever is told, at once, that a handle has settled: the parent task, or the job that the task runs. */
export interface Owner {
  /** The name of the job, which its task goes by. */
  readonly jobName?: string;
  childSettled(child: Handle<unknown>): void;
}

/** How a handle ends. */
export const enum Ending {
  Completed = 1,
  Failed = 2,
  Cancelled = 3,
}

const STATES = ["running", "completed", "failed", "cancelled"] as const;

/** The low four bits of a handle's `flags`. */
const enum Status {
  /** The bits that hold an `Ending`, or 0. */
  Ending = 3,
  /** The outcome has reached somebody, so a failure needs no report. */
  Seen = 4,
  /** A failure of this child is a failure of its owner. */
  FailsParent = 8,
}

const NO_HANDLES: readonly Handle<unknown>[] = [];

/** Joiners stay listed until they have read the outcome, so that a failure which none of them reads is reported. */
export class Joiners extends List<Joiner> {
  /** Futures that poll the handle itself can only be told apart by their wakers. */
  byWaker: Map<Waker, Joiner> | undefined = undefined;

  wakeAll(): void {
    if (this.size === 1) this.first?.waker.wake();
    // From a copy, as a joiner that is woken may remove itself or another.
    else for (const joiner of this.toArray()) joiner.waker.wake();
  }
}

/** What tasks and pool jobs share: an outcome that is set once, and those who wait for it. */
export abstract class Handle<T> extends BareFuture<T> implements JoinHandle<T> {
  abstract owner: Owner | undefined;
  /** The value, the error, or the reason for cancelling. */
  abstract outcome: unknown;
  /** A subclass keeps its own bits here too, from 16 up, which saves every task a field. */
  protected abstract flags: number;
  protected abstract joiners: Joiners | undefined;

  /** Names it in dumps and errors, as in `task 7 loader`. */
  abstract get label(): string;

  /** Whether `stop` has anything left to do. */
  protected abstract get abortable(): boolean;

  /** Cancels this handle alone. `abort` sees to its dependents. */
  protected abstract stop(reason: unknown): void;

  /** It has failed and nobody has seen that. Arranges a call of `takeUnseenFailure` once joiners have had a chance. */
  protected abstract failedUnseen(): void;

  /** What its joiners get once it has been cancelled, with the reason that `outcome` holds. */
  protected abstract cancelledError(): CancelledError;

  /** What is cancelled along with it. */
  get dependents(): readonly Handle<unknown>[] {
    return NO_HANDLES;
  }

  get state(): JoinHandle<T>["state"] {
    return STATES[this.flags & Status.Ending];
  }

  get settled(): boolean {
    return (this.flags & Status.Ending) !== 0;
  }

  get ending(): Ending {
    return (this.flags & Status.Ending) as Ending;
  }

  /** Whether its failure is its owner's failure. */
  get failsParent(): boolean {
    return (this.flags & Status.FailsParent) !== 0;
  }

  set failsParent(failsParent: boolean) {
    this.flags = failsParent ? this.flags | Status.FailsParent : this.flags & ~Status.FailsParent;
  }

  /** Whether its outcome has reached somebody. */
  get seen(): boolean {
    return (this.flags & Status.Seen) !== 0;
  }

  /** The task of each joiner. */
  get joiningTasks(): (Task | undefined)[] {
    return this.joiners?.toArray().map((joiner) => joiner.task) ?? [];
  }

  isJoinedBy(task: Task): boolean {
    return this.joiningTasks.includes(task);
  }

  markSeen(): void {
    this.flags |= Status.Seen;
  }

  /** Whether there is a failure that has reached nobody and will not. Says so once. */
  takeUnseenFailure(): boolean {
    if ((this.flags & (Status.Ending | Status.Seen)) !== Ending.Failed || this.joiners?.first !== undefined)
      return false;
    this.markSeen();
    return true;
  }

  /** The value of a settled handle, or its error, thrown. */
  result(): T {
    return (this.flags & Status.Ending) === Ending.Completed ? (this.outcome as T) : this.throwFailure();
  }

  private throwFailure(): never {
    if (!this.settled) {
      throw new Error(`result(): ${this.label} is still running. Look at its state first, or wait for it with yield*.`);
    }
    this.markSeen();
    this.joiners = undefined;
    // An error costs microseconds, and most cancelled tasks are never joined.
    if (this.ending === Ending.Cancelled && !(this.outcome instanceof CancelledError)) {
      this.outcome = this.cancelledError();
    }
    throw this.outcome;
  }

  protected settle(ending: Ending, outcome: unknown): void {
    this.flags |= ending;
    this.outcome = outcome;
    const { owner, joiners } = this;
    this.owner = undefined;
    owner?.childSettled(this);
    joiners?.wakeAll();
    if (ending === Ending.Failed) this.failedUnseen();
    else this.joiners = undefined;
  }

  abort(reason?: unknown): void {
    if (!this.abortable) return;
    this.abortDependents(reason);
    this.stop(reason);
  }

  /** Stops the deepest first, so that children clean up before their parents. */
  abortDependents(reason: unknown): void {
    if (this.dependents.length === 0) return;
    for (const handle of this.family((child) => child.abortable)) {
      if (handle !== this && handle.abortable) handle.stop(reason);
    }
  }

  /** This handle and the descendants that `enters` leads to, deepest first. A loop, as trees can be very deep. */
  family(enters: (child: Handle<unknown>, parent: Handle<unknown>) => boolean): Handle<unknown>[] {
    const tree: Handle<unknown>[] = [this];
    for (const parent of tree) {
      for (const child of parent.dependents) if (enters(child, parent)) tree.push(child);
    }
    return tree.reverse();
  }

  abortOnDrop(): Future<T> {
    return track("abortOnDrop", new Wrapped(new Joiner(this, true).begin() as Pollable<T>));
  }

  /** Has `waker` woken as it settles. */
  addJoiner(waker: Waker, joiner: Joiner = new Joiner(this, false)): Joiner {
    joiner.waker = waker;
    joiner.task = current.task;
    this.joiners ??= new Joiners();
    if (joiner.list === undefined) this.joiners.push(joiner);
    return joiner;
  }

  removeJoiner(joiner: Joiner): void {
    if (this.joiners?.remove(joiner) && this.ending === Ending.Failed) this.failedUnseen();
  }

  poll(ctx: Context): Poll<T> {
    return (this.flags & Status.Ending) !== 0 ? this.result() : this.joinDirectly(ctx);
  }

  private joinDirectly(ctx: Context): typeof Pending {
    this.joiners ??= new Joiners();
    this.joiners.byWaker ??= new Map();
    const { byWaker } = this.joiners;
    if (!byWaker.has(ctx.waker)) byWaker.set(ctx.waker, this.addJoiner(ctx.waker));
    return Pending;
  }

  /** A drop names no waker, so it may remove one that still waits. The wake makes that one poll and join again. */
  override drop(): void {
    const byWaker = this.joiners?.byWaker;
    if (byWaker === undefined) return;
    const ownWaker = current.task?.waker;
    for (const waker of ownWaker !== undefined && byWaker.has(ownWaker) ? [ownWaker] : [...byWaker.keys()]) {
      this.removeJoiner(byWaker.get(waker) as Joiner);
      byWaker.delete(waker);
      waker.wake();
    }
  }

  /** Each owner gets a join of its own, so a handle is never used up. */
  override $handOver(): Pollable<T> {
    return (this.flags & Status.Ending) !== 0 ? this : (new Joiner(this, false).begin() as Pollable<T>);
  }

  // biome-ignore lint/suspicious/noThenProperty: a handle can be awaited.
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.flags |= Status.Seen;
    const promise = new Promise<T>((resolve, reject) => {
      const waker = new Resolver(this, resolve, reject);
      if (this.settled) waker.wake();
      // The usual case needs no list of joiners.
      else if (this.owner === undefined && this.joiners === undefined) this.owner = waker;
      else this.addJoiner(waker).task = undefined;
    });
    return promise.then(onValue, onError);
  }

  catch<B = never>(onError?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onError);
  }

  finally(onEnd?: (() => void) | null): Promise<T> {
    return this.then().finally(onEnd);
  }

  /** Or Node's console would print the whole executor. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `JoinHandle { ${this.label}: ${this.state} }`;
  }

  [waitsOn](): Wait {
    return { text: `the end of ${this.label}`, blockers: [this] };
  }
}

/** Passes a handle's outcome on to a promise, as its joiner or as its owner. */
export class Resolver<T> implements Waker, Owner {
  constructor(
    private readonly handle: Handle<T>,
    private readonly resolve: (value: T) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  childSettled(): void {
    try {
      this.resolve(this.handle.result());
    } catch (error) {
      this.reject(error);
    }
  }

  wake(): void {
    this.childSettled();
  }
}

/** One wait for a handle: a future, and its own place among the joiners. */
export class Joiner implements Pollable<unknown>, Link {
  list: List<Link> | undefined = undefined;
  previous: this | undefined = undefined;
  next: this | undefined = undefined;
  waker: Waker = noopWaker;
  /** The task that waits. */
  task: Task | undefined = undefined;

  constructor(
    private readonly handle: Handle<unknown>,
    private readonly abortsOnDrop: boolean,
  ) {}

  /** An owner that must yield before it polls this is already waiting, and so gets to catch a failure. */
  begin(): Joiner {
    const { task } = current;
    return task !== undefined && task === this.handle.owner ? this.handle.addJoiner(task, this) : this;
  }

  poll(ctx: Context): Poll<unknown> {
    if (this.handle.settled) return this.handle.result();
    this.handle.addJoiner(ctx.waker, this);
    return Pending;
  }

  drop(): void {
    this.handle.removeJoiner(this);
    if (this.abortsOnDrop) this.handle.abort();
  }

  [waitsOn](): Wait {
    return this.handle[waitsOn]();
  }
}
