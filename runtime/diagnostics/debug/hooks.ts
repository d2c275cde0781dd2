// The checks on single futures and guards. They apply in the tasks of a debugging executor, and let all others be.

import { dropContext } from "../../../src/future/current.js";
import type { DebugHooks } from "../../../src/future/debug-hooks.js";
import { describe, type Wait, waitOf, waitsOn } from "../../../src/future/describe.js";
import { type Context, Pending, type Poll, type Pollable, type Waker } from "../../../src/future/poll.js";
import type { Source } from "../../../src/stream/source.js";
import { CallSite } from "./call-site.js";
import { Obligation } from "./leak-tracker.js";
import { markDropped, Unpolled, Unreleased } from "./leaks.js";
import { TaskDebugInfo } from "./task-debug-info.js";

/** A context that notes whether a wake could have been arranged through it. */
class NotingContext implements Context {
  taken = false;

  constructor(private readonly inner: Context) {}

  get waker(): Waker {
    this.taken = true;
    return this.inner.waker;
  }

  now(): number {
    return this.inner.now();
  }

  wakeAt(time: number): { cancel(): void } {
    this.taken = true;
    return this.inner.wakeAt(time);
  }

  withWaker(waker: Waker): Context {
    this.taken = true;
    return this.inner.withWaker(waker);
  }
}

/** Wraps a future or a stream until it first takes a waker. */
abstract class WakerCheck<S extends { drop?(): void }> {
  private satisfied = false;

  constructor(protected readonly inner: S) {}

  protected abstract pollInner(ctx: Context): unknown;

  protected pollChecked(ctx: Context): unknown {
    const info = this.satisfied || ctx === dropContext ? undefined : TaskDebugInfo.of();
    if (info === undefined) return this.pollInner(ctx);
    const noting = new NotingContext(ctx);
    const result = this.pollInner(noting);
    this.satisfied = noting.taken || result === Pending;
    if (result !== Pending || noting.taken) return result;
    // The futures around this one are not to blame.
    void ctx.waker;
    const what = describe(this.inner, ctx.now());
    info.report(
      "no-waker",
      `In ${info.task.label}, ${what} returned Pending without ever taking the waker, so nothing will poll it ` +
        "again. Read ctx.waker in the poll and call its wake() when there is news, or use ctx.wakeAt(time).",
      what,
    );
    return Pending;
  }

  [waitsOn](now: number): Wait {
    return waitOf(this.inner, now);
  }
}

class FutureWakerCheck<T> extends WakerCheck<Pollable<T>> implements Pollable<T> {
  poll(ctx: Context): Poll<T> {
    return this.pollChecked(ctx) as Poll<T>;
  }

  protected pollInner(ctx: Context): unknown {
    return this.inner.poll(ctx);
  }

  drop(): void {
    this.inner.drop?.();
  }
}

class StreamWakerCheck<T> extends WakerCheck<Source<T>> implements Source<T> {
  /** A reader treats a source that has no `drop` differently. */
  readonly drop = this.inner.drop?.bind(this.inner);

  pollNext(ctx: Context): ReturnType<Source<T>["pollNext"]> {
    return this.pollChecked(ctx) as T;
  }

  protected pollInner(ctx: Context): unknown {
    return this.inner.pollNext(ctx);
  }

  cancelNext(): void {
    this.inner.cancelNext?.();
  }
}

const YEAR_MS = 31_557_600_000;
const madeAt = /* @__PURE__ */ new WeakMap<object, CallSite>();

const neverPolled = (maker: string): string =>
  `the future of ${maker}() was never polled, so it did nothing. Write yield* before it, or spawn it, or call its ` +
  "drop() if it is not needed.";

const neverAwaited = (name: string): string =>
  `the coroutine ${name}() was called and never awaited, so it did nothing. Write yield* before it, or spawn it.`;

/** The hooks that this thread's futures call, once an executor is debugging. */
export const hooks: DebugHooks = {
  track(future, maker) {
    const info = TaskDebugInfo.of();
    if (info === undefined) return;
    const site = new CallSite(info.spawnedAt);
    madeAt.set(future, site);
    new Unpolled(future, ["poll", "drop"], info, neverPolled(maker), site);
  },

  placeOf(subject) {
    const site = subject && madeAt.get(subject);
    if (site !== undefined) return `The future was made at ${site}`;
    const info = (subject && TaskDebugInfo.of(subject)) ?? TaskDebugInfo.of();
    return info && `The task was spawned at ${info.spawnedAt}`;
  },

  sleeping(time, now) {
    if (Math.abs(time - Date.now()) > 10 * YEAR_MS || time - now < 20 * YEAR_MS) return;
    const info = TaskDebugInfo.of();
    info?.report(
      "epoch-time",
      `In ${info.task.label}, a sleep would last ${Math.round((time - now) / YEAR_MS)} years. Its time looks like ` +
        "Date.now(), but a task's clock starts near 0. Pass a Date to sleepUntil, or a duration to sleep.",
    );
  },

  called(frame, name) {
    const info = TaskDebugInfo.of();
    // The first of the user's frames is the coroutine's own function.
    if (info !== undefined)
      new Unpolled(frame, ["poll", "return", "throw"], info, neverAwaited(name), new CallSite(info.spawnedAt, 1));
  },

  handedOver(future) {
    Obligation.about(future)?.close();
    return new FutureWakerCheck(future);
  },

  sent(message) {
    TaskDebugInfo.of()?.tracker.handOn(message, false);
  },

  dropped: markDropped,

  opened: (source) => new StreamWakerCheck(source as Source<unknown>) as never,

  locked(guard, lock) {
    const info = TaskDebugInfo.of();
    if (info !== undefined) new Unreleased(guard, info, lock);
  },
};
