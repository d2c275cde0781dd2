// What scripts wait for.

import type { Suspending } from "../../src/future/await.js";
import { awaitLikeThis, beginAwait, type StandIn } from "../../src/future/coroutine.js";
import { current, type TaskContext } from "../../src/future/current.js";
import { track } from "../../src/future/debug-hooks.js";
import { waitsOn } from "../../src/future/describe.js";
import { BareFuture, Future } from "../../src/future/future.js";
import { checkVerdict } from "../../src/future/own.js";
import { type Context, noopWaker, Pending, type Poll, type Pollable } from "../../src/future/poll.js";
import { Stream } from "../../src/stream/stream.js";
import type { Task } from "../../src/task/task.js";
import { isDue, SHARED_BOX } from "../../src/time/clock.js";
import { Deadline } from "../../src/time/deadline.js";
import { checkCount, checkFunction, checkNumber } from "../../src/util/checks.js";
import type { Waiter } from "../../src/util/wait-list.js";
import { currentFrames, type GroupScheduler } from "./group-scheduler.js";
import { checkPhaseName, type Phase } from "./phase.js";

const NOWHERE = -1;

/** Waits for runs of the task's phase. Every wait for frames is one of these, and its own place in the phase. */
abstract class FrameWait<T> extends BareFuture<T> {
  override $owned = false;
  /** From the first poll on: its task's group scheduler, or else the frames of a test that has no game. */
  protected script: GroupScheduler | undefined = undefined;
  protected timed: Pollable<number> | undefined = undefined;
  /** The run that it has seen last, and the time then. */
  protected run = 0;
  private since = SHARED_BOX;
  protected place = NOWHERE;

  /** `who` names it in the error for a task that is no script. */
  protected begin(who: string): void {
    const frames = currentFrames(who);
    if ("poll" in frames) this.timed = frames;
    else this.join(frames);
  }

  protected join(script: GroupScheduler): void {
    this.script = script;
    this.run = script.nextRun.runs;
    this.since = script.timeline.now();
  }

  /** The game time since the run that it has seen last, if there has been another. If it has not begun, it does. */
  protected elapsed(ctx: Context): Poll<number> {
    const { script, run } = this;
    if (script === undefined || script.nextRun.runs !== run + 1) return this.elapsedOtherwise(ctx);
    this.run = run + 1;
    this.place = NOWHERE;
    this.since = script.timeline.now();
    // Over one frame the delta is exact, where a difference of two times is not.
    return script.phase.fixedMs === undefined ? script.timeline.lastDelta() : script.stepMs;
  }

  private elapsedOtherwise(ctx: Context): Poll<number> {
    const { script, run, since } = this;
    if (script === undefined) {
      if (this.timed !== undefined) return this.timed.poll(ctx);
      this.begin("nextFrame, like frames,");
      return this.wait(ctx);
    }
    if (script.nextRun.runs === run) return this.wait(ctx);
    this.place = NOWHERE;
    this.join(script);
    return script.phase.fixedMs === undefined ? this.since - since : script.stepMs;
  }

  /** Has the next run wake it. */
  protected wait(ctx: Context): typeof Pending {
    const { script } = this;
    if (script === undefined || this.place !== NOWHERE) this.waitOtherwise(ctx);
    else this.enlist(script, ctx);
    return Pending;
  }

  protected enlist(script: GroupScheduler, { waker }: Context): void {
    const { nextRun } = script;
    this.place = (waker as Task).runtime === script ? nextRun.defer(waker as Task) : nextRun.add(waker, script);
  }

  private waitOtherwise(ctx: Context): void {
    this.timed?.poll(ctx);
    this.script?.nextRun.replace(this.place, ctx.waker);
  }

  override drop(): void {
    this.timed?.drop?.();
    const nextRun = this.script?.nextRun;
    if (this.place !== NOWHERE && nextRun?.runs === this.run) nextRun.replace(this.place, noopWaker);
    this.place = NOWHERE;
  }
}

/** After each result it can be polled again, for the run after that. */
class NextFrame extends FrameWait<number> implements Suspending<number> {
  poll(ctx: Context): Poll<number> {
    return this.elapsed(ctx);
  }

  override [Symbol.iterator](): Iterator<never, number, unknown> {
    const self = this.$handOver();
    return this.script === undefined && this.timed === undefined ? awaitLikeThis(ANY_FRAME) : beginAwait(self);
  }

  $suspend(ctx: TaskContext, limit: number): this | undefined {
    const script = ctx.$task?.runtime as GroupScheduler | undefined;
    if (current.pollState.readyAwaits >= limit || script === undefined || script.nextRun === undefined)
      return undefined;
    // In a loop, it has mostly seen this run already.
    if (this.run !== script.nextRun.runs || this.script !== script) this.join(script);
    this.enlist(script, ctx);
    return this;
  }

  [waitsOn](): string {
    return "the next frame";
  }
}

/** A generator waits on a `NextFrame` that no user has seen, which has no mark of an owner, and then on that one again. */
class AnyFrame implements StandIn<number> {
  $suspend(ctx: Context, limit: number, finished: NextFrame | undefined): NextFrame | undefined {
    const isSpare = finished !== undefined && finished.constructor === NextFrame && finished.$owned === false;
    return (isSpare ? finished : this.make()).$suspend(ctx, limit);
  }

  make(): NextFrame {
    return new NextFrame();
  }
}

const ANY_FRAME = /* @__PURE__ */ new AnyFrame();

class WaitFrames extends FrameWait<void> {
  private pauses = 0;

  constructor(private left: number) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    const { script, run } = this;
    if (script === undefined && this.timed === undefined) this.begin("waitFrames");
    else if (this.elapsed(ctx) === Pending) return Pending;
    // The frames in which a budget has kept it from a poll count, but not those of a pause.
    else this.left -= script?.group.pauses === this.pauses ? this.run - run : 1;
    this.pauses = this.script?.group.pauses ?? 0;
    return this.left > 0 ? this.wait(ctx) : undefined;
  }

  [waitsOn](): string {
    return "waitFrames";
  }
}

class WaitUntil extends FrameWait<void> {
  constructor(private readonly condition: () => boolean) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    const { condition } = this;
    if (this.script === undefined && this.timed === undefined) this.begin("waitUntil");
    else if (this.elapsed(ctx) === Pending) return Pending;
    const holds = condition();
    return holds === false || !checkVerdict(holds, "waitUntil: condition") ? this.wait(ctx) : undefined;
  }

  [waitsOn](): string {
    return "waitUntil";
  }
}

/** With `exactTime`, a tween ends by a timer. */
interface ExactEnd {
  readonly start: number;
  readonly timer: Deadline;
}

class Tween extends FrameWait<void> {
  private total = 0;
  private exact: ExactEnd | undefined = undefined;

  constructor(
    private readonly ms: number,
    private readonly apply: (t: number) => void,
    private readonly easing: ((t: number) => number) | undefined,
  ) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    const elapsed = this.script === undefined && this.timed === undefined ? this.start(ctx) : this.elapsed(ctx);
    if (this.exact !== undefined) return this.pollExactly(ctx, this.exact, elapsed !== Pending);
    if (elapsed === Pending) return Pending;
    this.total += elapsed;
    if (isDue(this.ms, this.total)) return this.finish();
    this.show(this.total / this.ms);
    return this.wait(ctx);
  }

  /** Gives the time that has passed, which is none. */
  private start(ctx: Context): number {
    this.begin("tween");
    if (this.script?.phase.exact !== undefined) this.exact = { start: ctx.now(), timer: new Deadline() };
    return 0;
  }

  /** Each frame shows its value at the frame's time, unless it ends before that. */
  private pollExactly(ctx: Context, { start, timer }: ExactEnd, isNewFrame: boolean): Poll<void> {
    const time = start + this.ms;
    if (timer.hasCome(ctx, time, ctx.now())) return this.finish();
    const shownAt = (this.script as GroupScheduler).timeline.timeOfFrame();
    try {
      if (isNewFrame && !isDue(time, shownAt)) this.show(Math.max(0, shownAt - start) / this.ms);
    } catch (error) {
      this.drop();
      throw error;
    }
    return this.wait(ctx);
  }

  private show(t: number): void {
    const { apply, easing } = this;
    // Two calls, as V8 would box a number that may have come from another function.
    if (easing === undefined) apply(t);
    else apply(easing(t));
  }

  /** An easing that is made of sines misses 1 by a rounding error. One that ends elsewhere means to. */
  private finish(): undefined {
    const { apply, easing } = this;
    this.drop();
    const last = easing === undefined ? 1 : easing(1);
    apply(Math.abs(last - 1) < 1e-9 ? 1 : last);
  }

  override drop(): void {
    super.drop();
    this.exact?.timer.cancel();
  }

  [waitsOn](): string {
    return "tween";
  }
}

class Frames extends Stream<number> {
  private readonly wait = new NextFrame();

  pollNext(ctx: Context): Poll<number> {
    return this.wait.poll(ctx);
  }

  override cancelNext(): void {
    this.wait.drop();
  }

  [waitsOn](): string {
    return this.wait[waitsOn]();
  }
}

class NextPhase extends Future<void> {
  private waiting: { phase: Phase; waiter: Waiter } | undefined = undefined;
  private timed: Pollable<number> | undefined = undefined;

  constructor(private readonly name: string) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    const frames = currentFrames("nextPhase");
    if ("poll" in frames) {
      this.timed ??= frames;
      return this.timed.poll(ctx) === Pending ? Pending : undefined;
    }
    const { state } = frames;
    const phase = state.phaseNamed(this.name, "nextPhase");
    const waiter = this.waiting?.waiter;
    if (waiter?.granted && state.running === phase) return;
    // A task that was queued in its own phase, or paused, has missed this run of the phase and waits for the next.
    if (waiter === undefined || waiter.granted)
      this.waiting = { phase, waiter: phase.waiters.add(ctx.waker, undefined) };
    else waiter.waker = ctx.waker;
    return Pending;
  }

  override drop(): void {
    this.timed?.drop?.();
    this.waiting?.phase.waiters.remove(this.waiting.waiter);
  }

  [waitsOn](): string {
    return `the phase ${this.name}`;
  }
}

/**
 * Waits for the task's phase in the next frame, and gives the game milliseconds that have passed. In a phase with
 * `fixedMs` it waits for the next step, and gives the length of a step. Cancel-safe.
 */
export function nextFrame(): Future<number> {
  return track("nextFrame", new NextFrame());
}

/** Waits for `count` frames, or in a phase with `fixedMs` for that many steps. Not cancel-safe: a new one counts from 0. */
export function waitFrames(count: number): Future<void> {
  return track("waitFrames", new WaitFrames(checkCount(count, "waitFrames: count", 0)));
}

/** Each frame's game milliseconds. A reader that misses frames gets their sum. Polling it makes no garbage. */
export function frames(): Stream<number> {
  return new Frames();
}

/**
 * Waits until the phase `name` next begins, and goes on there. After its next wait, the task is in its own phase again.
 * Cancel-safe.
 */
export function nextPhase(name: string): Future<void> {
  return track("nextPhase", new NextPhase(checkPhaseName(name, "nextPhase")));
}

/** Waits until `condition` holds. It is checked at once, and then once a frame. Cancel-safe. */
export function waitUntil(condition: () => boolean): Future<void> {
  return track("waitUntil", new WaitUntil(checkFunction(condition, "waitUntil: condition")));
}

/**
 * Calls `apply` with a number that goes from 0, at once, to 1, after `ms` of game time, once a frame. `easing` bends
 * that number first. Not cancel-safe: a drop leaves it where it was, and a new tween begins at 0.
 */
export function tween(ms: number, apply: (t: number) => void, easing?: (t: number) => number): Future<void> {
  checkNumber(ms, "tween: ms");
  checkFunction(apply, "tween: apply");
  if (easing !== undefined) checkFunction(easing, "tween: easing");
  return track("tween", new Tween(ms, apply, easing));
}
