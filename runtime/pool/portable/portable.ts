import { BranchContext, dropSafely } from "../../../src/future/current.js";
import { waitsOn } from "../../../src/future/describe.js";
import { Future } from "../../../src/future/future.js";
import { isPlainFunction } from "../../../src/future/hand-over.js";
import { type Context, Pending, type Poll, type Pollable, type Waker } from "../../../src/future/poll.js";
import { withAbandonedWaits } from "../../../src/shared/wake/wait.js";
import { isDue } from "../../../src/time/clock.js";
import { Deadline } from "../../../src/time/deadline.js";
import { checkFunction, checkNumber } from "../../../src/util/checks.js";
import { PORTABLE, type PortableSpec } from "../job-registry.js";
import { PAYLOAD_BYTES } from "../shared/slots.js";
import { PortableRun } from "./portable-run.js";
import { RecordLayout, type Schema, type StateOf } from "./record.js";

/** Before its fields, a record holds the time of its earliest timer, so that this follows it from thread to thread. */
const TIMER_BYTES = 8;

/** What `portable` was given. */
interface Definition {
  readonly layout: RecordLayout;
  readonly poll: (state: never, ctx: Context, ...args: never[]) => unknown;
}

/** The task's context, with timers that go into the record. */
class PortableContext implements Context {
  constructor(
    private readonly outer: Context,
    readonly setTimer: (time: number) => { cancel(): void },
  ) {}

  get waker(): Waker {
    return this.outer.waker;
  }

  now(): number {
    return this.outer.now();
  }

  wakeAt(time: number): { cancel(): void } {
    return this.setTimer(time);
  }

  withWaker(waker: Waker): Context {
    return new BranchContext(this, waker);
  }
}

/** A portable future, at work on its record. The record is all that lasts from one poll to the next. */
class PortableFuture<T> extends Future<T> {
  private readonly deadline = new Deadline();
  /** Waits on shared objects that the latest poll began, and that the next one will begin again. */
  private readonly leftovers: Pollable<unknown>[] = [];

  constructor(
    private readonly definition: Definition,
    private readonly view: DataView,
    private readonly at: number,
    private readonly args: unknown[],
  ) {
    super();
  }

  /** Gives the record its first state. */
  begin(state: unknown): this {
    this.view.setFloat64(this.at, Infinity);
    this.definition.layout.write(this.view, this.at + TIMER_BYTES, state as Record<string, unknown>);
    return this;
  }

  poll(ctx: Context): Poll<T> {
    this.dropLeftovers();
    let result: unknown;
    try {
      result = withAbandonedWaits(this.leftovers, () => this.step(ctx));
      return result as Poll<T>;
    } finally {
      if (result !== Pending) this.drop();
    }
  }

  private step(ctx: Context): unknown {
    const { view, at } = this;
    const { layout, poll } = this.definition;
    const earlier = view.getFloat64(at);
    const timers = [earlier === Infinity || isDue(earlier, ctx.now()) ? Infinity : earlier];
    const setTimer = (time: number): { cancel(): void } => {
      const index = timers.push(checkNumber(time, "wakeAt: time")) - 1;
      return { cancel: () => timers.fill(Infinity, index, index + 1) };
    };
    const state = layout.read(view, at + TIMER_BYTES);
    const inner = new PortableContext(ctx, setTimer);
    const result = poll(state as never, inner, ...(this.args as never[]));
    if (result !== Pending) return result;

    layout.write(view, at + TIMER_BYTES, state);
    const next = Math.min(...timers);
    view.setFloat64(at, next);
    if (next !== Infinity && this.deadline.hasCome(ctx, next, ctx.now())) ctx.waker.wake();
    return Pending;
  }

  override drop(): void {
    this.deadline.cancel();
    this.dropLeftovers();
  }

  private dropLeftovers(): void {
    while (this.leftovers.length > 0) dropSafely(this.leftovers.pop());
  }

  [waitsOn](): string {
    return "a portable future";
  }
}

/**
 * Defines a future whose whole state is a typed record. In a pool the record lives in shared memory, and after each
 * wake any worker may take the next poll. Export the result as a job, and spawn it with the first state and any
 * further arguments, which each poll gets afresh. Called directly, it gives an ordinary future.
 *
 * Nothing on the heap lasts between polls, so each poll begins its waits again: `ctx.wakeAt(time)`, or on a shared
 * object `channel.recv().poll(ctx)`.
 */
export function portable<const S extends Schema, Args extends unknown[], R>(
  schema: S,
  poll: (state: StateOf<S>, ctx: Context, ...args: Args) => R,
): (state: StateOf<S>, ...args: Args) => Future<Exclude<R, typeof Pending>> {
  const layout = new RecordLayout(schema);
  const byteLength = TIMER_BYTES + layout.byteLength;
  if (byteLength > PAYLOAD_BYTES) {
    throw new RangeError(
      `portable: these fields take ${layout.byteLength} bytes, and ${PAYLOAD_BYTES - TIMER_BYTES} is the most. ` +
        "Keep bulk data in a SharedArrayBuffer, and pass that as a further argument.",
    );
  }
  const definition = { layout, poll: checkPortable(poll) } as unknown as Definition;
  const spec: PortableSpec = {
    byteLength,
    run: (job) => new PortableRun(job, byteLength, (view, at, args) => new PortableFuture(definition, view, at, args)),
  };
  const make = (state: StateOf<S>, ...args: Args): Future<never> =>
    new PortableFuture<never>(definition, new DataView(new ArrayBuffer(byteLength)), 0, args).begin(state);
  // Errors quote a job's name, and the user has never seen this one.
  return Object.defineProperties(make, { [PORTABLE]: { value: spec }, name: { value: "" } });
}

function checkPortable<F extends object>(poll: F): F {
  if (isPlainFunction(checkFunction(poll, "portable: poll"))) return poll;
  throw new TypeError(
    "portable: poll must be a plain function, as the variables of an async function or a generator cannot move to " +
      "another thread. Keep them in the state, and return Pending to wait.",
  );
}
