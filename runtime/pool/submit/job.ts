import { beginAwait } from "../../../src/future/coroutine.js";
import { current } from "../../../src/future/current.js";
import type { Context, Pollable } from "../../../src/future/poll.js";
import { addToStack } from "../../../src/future/where.js";
import { isImmutable } from "../../../src/shared/codec/encode.js";
import type { AsyncContext } from "../../../src/task/async-context.js";
import { CancelledError } from "../../../src/task/cancelled-error.js";
import { Ending, Handle, type Joiners, type Owner } from "../../../src/task/handle.js";
import type { Runtime } from "../../../src/task/runtime.js";
import { followSignal, unfollowSignal } from "../../../src/task/signals.js";
import type { Task } from "../../../src/task/task.js";
import { addSpawnSite, takeSpawnSite } from "../../diagnostics/debug/switch.js";
import { cloneError } from "../errors.js";
import type { JobRegistry } from "../job-registry.js";
import type { JobOptions } from "../options.js";
import { outcomeCloneError, Payload, type Transport, writePrimitives } from "../transport/payload.js";

/** Only with `debug`. */
const spawnSites = /* @__PURE__ */ new WeakMap<object, string>();

/** The bits above those of a `Handle`. */
const enum Flag {
  Aborted = 1 << 4,
  /** It has failed, and settles once its parent has had the chance to wait for it. */
  Failing = 1 << 5,
}

/** What a job needs from the thread that made it. */
export interface JobContext extends Transport {
  readonly registry: JobRegistry;
  readonly debug: boolean;
  /** Asks for a job that has a slot to be dropped. Says whether it never started, and so is over now. */
  revoke(slot: number): boolean;
  jobSettled(job: Job<unknown>): void;
  /** Calls `callback` after a turn of the event loop, and starts no job meanwhile. */
  afterTurn(callback: () => void): void;
  /** Reports the job's failure soon, unless somebody has seen it by then. */
  checkFailure(job: Job<unknown>): void;
  /** The parent of a queued fork is about to wait for it. */
  runUpTo?(fork: Job<unknown>): void;
}

/** The handle of a job, on the thread that spawned or forked it. */
export class Job<T> extends Handle<T> implements Owner {
  owner: Owner | undefined = undefined;
  outcome: unknown = undefined;
  /** Its slot, or -1 while it has none. */
  slot = -1;
  /** The arguments as they were given, if none can change. */
  args: unknown[] | undefined = undefined;
  /** Otherwise their copy, which is also made of large ones when the job gets a slot. */
  payload: Payload | undefined = undefined;
  /** When `pool.spawn` made it, as a `timestamp`. */
  spawnedAt = 0;
  /** A fork's runtime handle, for when it runs where it was forked. */
  runtime: Runtime | undefined = undefined;
  /** That of the call which spawned it, for `onError`. */
  asyncContext: AsyncContext | undefined = undefined;
  protected flags = 0;
  protected joiners: Joiners | undefined = undefined;
  private task: Handle<unknown> | undefined = undefined;
  private given: { name: string | undefined; signal: AbortSignal | undefined } | undefined = undefined;

  constructor(
    private readonly context: JobContext,
    readonly id: number,
    /** Which function. */
    readonly code: number,
    readonly level: number,
    /** The thread that must start it, or 0 for any. */
    readonly thread: number,
  ) {
    super();
  }

  get name(): string {
    return this.given?.name ?? this.context.registry.names[this.code];
  }

  get jobName(): string {
    return this.name;
  }

  get label(): string {
    return `job ${this.id} ${this.name}`;
  }

  /** The size of its record, if it is portable. */
  get recordBytes(): number {
    return this.context.registry.specs[this.code]?.byteLength ?? 0;
  }

  configure({ name, signal, permit }: JobOptions): void {
    permit?.release();
    this.given = { name, signal };
    if (signal !== undefined) followSignal(signal, this);
  }

  /** Copies the arguments, and says whether the job goes on. If they cannot be copied, it fails. */
  load(given: unknown[], transfer?: readonly Transferable[], postsAtOnce?: boolean): boolean {
    const args = this.context.debug ? addSpawnSite(given) : given;
    if (this.context.debug) spawnSites.set(this, args.at(-1) as string);
    try {
      if (transfer === undefined && args.every(isImmutable)) {
        this.args = args;
        return true;
      }
      this.payload = new Payload(this.context, args, transfer, this.recordBytes, postsAtOnce);
      // A getter among the arguments may have aborted it.
      if (this.settled) this.payload.release();
      return !this.settled;
    } catch (error) {
      this.refuseArguments(error);
      return false;
    }
  }

  refuseArguments(cause: unknown): void {
    this.finish(Ending.Failed, cloneError(`The arguments of ${this.name}`, cause));
  }

  /** Writes arguments that are not just integers. */
  encodeArguments(slot: number): void {
    const { args, context } = this;
    if (args !== undefined && writePrimitives(context, slot, args)) return;
    this.payload ??= new Payload(context, args as unknown[], undefined, 0);
    this.payload.writeTo(slot);
  }

  /** The arguments, for running the job on this thread. */
  takeArguments(): unknown[] {
    const args = this.args ?? this.context.codec.open((this.payload as Payload).packet).list();
    this.payload?.release();
    this.args = this.payload = undefined;
    return this.context.debug ? takeSpawnSite(args) : args;
  }

  /** It runs on this thread, as `task`. */
  runsAs(task: Handle<unknown>): void {
    this.task = task;
  }

  childSettled(task: Handle<unknown>): void {
    task.markSeen();
    let { ending, outcome } = task;
    try {
      // The same copy that a thief would have made.
      if (ending !== Ending.Cancelled) outcome = this.context.codec.copyOutcome(outcome);
    } catch (error) {
      outcome = outcomeCloneError(this.name, ending, error);
      ending = Ending.Failed;
    }
    this.finish(ending, outcome);
  }

  /** Settles the job, unless it has settled. After an abort, only a real failure replaces the cancellation. */
  finish(ending: Ending, outcome: unknown): void {
    if (this.settled) return;
    if (
      ending === Ending.Failed &&
      this.failsParent &&
      (this.flags & Flag.Failing) === 0 &&
      !this.isJoinedBy(this.owner as Task)
    ) {
      this.failSoon(this.owner as Task, outcome);
      return;
    }
    this.payload?.release();
    this.args = this.payload = this.task = this.runtime = undefined;
    if (ending !== Ending.Failed) this.asyncContext = undefined;
    if (this.given?.signal !== undefined) {
      unfollowSignal(this.given.signal, this);
      this.given.signal = undefined;
    }
    this.context.jobSettled(this);
    this.slot = -1;
    if ((this.flags & Flag.Aborted) !== 0 && (ending !== Ending.Failed || outcome instanceof CancelledError)) {
      this.settle(Ending.Cancelled, this.outcome);
    } else this.settle(ending, ending === Ending.Failed ? this.withSpawnSite(outcome) : outcome);
  }

  protected cancelledError(): CancelledError {
    return this.withSpawnSite(new CancelledError(this.outcome, this.label, undefined));
  }

  private withSpawnSite<E>(error: E): E {
    return spawnSites.has(this)
      ? addToStack(error, `The job ${this.name} was spawned at ${spawnSites.get(this)}`)
      : error;
  }

  /** The parent may be about to wait: `await` joins a microtask later, and a `yield*` forced to yield a poll later. */
  private failSoon(parent: Task, error: unknown, polls = parent.polls): void {
    this.flags |= Flag.Failing;
    this.context.afterTurn(() => {
      if (parent.queued && parent.polls === polls) this.failSoon(parent, error, polls);
      else this.finish(Ending.Failed, error);
    });
  }

  override [Symbol.iterator](): Iterator<never, T, unknown> {
    this.runIfQueued(current.pollState.ctx);
    return beginAwait(this.$handOver());
  }

  override $await(ctx: Context, limit: number): Pollable<T> | undefined {
    this.runIfQueued(ctx);
    return super.$await(ctx, limit, true);
  }

  private runIfQueued(ctx: unknown): void {
    const { task } = current;
    if (this.slot >= 0 && task !== undefined && task === ctx && task === this.owner) this.context.runUpTo?.(this);
  }

  /** An async job waits for its fork through this, and so gets to catch the fork's failure. */
  // biome-ignore lint/suspicious/noThenProperty: a handle can be awaited.
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    if (this.owner !== undefined) this.failsParent = false;
    // Its failure will not go to `onError`.
    this.asyncContext = undefined;
    return super.then(onValue, onError);
  }

  protected get abortable(): boolean {
    return (this.flags & (Flag.Aborted | Flag.Failing)) === 0 && !this.settled;
  }

  override get dependents(): readonly Handle<unknown>[] {
    return this.task === undefined ? super.dependents : [this.task];
  }

  protected stop(reason: unknown): void {
    this.flags |= Flag.Aborted;
    this.outcome = reason;
    if (this.task === undefined && (this.slot < 0 || this.context.revoke(this.slot)))
      this.finish(Ending.Cancelled, reason);
  }

  protected failedUnseen(): void {
    this.context.checkFailure(this);
  }
}
