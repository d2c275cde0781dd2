// What scripts wait for.

import { current } from "../../src/future/current.js";
import { track } from "../../src/future/debug-hooks.js";
import { waitsOn } from "../../src/future/describe.js";
import { Future } from "../../src/future/future.js";
import { checkVerdict } from "../../src/future/own.js";
import { type Context, noopWaker, Pending, type Poll } from "../../src/future/poll.js";
import { Stream } from "../../src/stream/stream.js";
import { isDue, SHARED_BOX } from "../../src/time/clock.js";
import { noteDue } from "../../src/time/lateness.js";
import { checkCount, checkFunction, checkNumber } from "../../src/util/checks.js";
import type { Waiter } from "../../src/util/wait-list.js";
import { currentFrames, type GroupScheduler } from "./group-scheduler.js";
import { checkPhaseName, type Phase } from "./phase.js";
import { TimedFrames } from "./timed-frames.js";

const NOWHERE = -1;

/** A wait for the next run of the task's phase. After each result it can be polled again, for the run after that. */
class NextFrame extends Future<number> {
  private groupScheduler: GroupScheduler | undefined = undefined;
  private run = 0;
  private place = NOWHERE;
  private since = SHARED_BOX;
  private timed: TimedFrames | undefined = undefined;

  poll(ctx: Context): Poll<number> {
    const groupScheduler = this.groupScheduler ?? this.begin();
    if (groupScheduler === undefined) return (this.timed as TimedFrames).poll(ctx);
    const { phase } = groupScheduler;
    if (phase.runs !== this.run) return this.finish(groupScheduler);
    if (this.place === NOWHERE) this.place = phase.waitForNextRun(ctx.waker);
    else phase.replaceWaker(this.place, ctx.waker);
    return Pending;
  }

  private begin(): GroupScheduler | undefined {
    const groupScheduler = currentFrames("nextFrame, like frames,");
    if (typeof groupScheduler === "number") {
      this.timed ??= new TimedFrames(groupScheduler);
      return undefined;
    }
    this.groupScheduler = groupScheduler;
    this.run = groupScheduler.phase.runs;
    this.since = groupScheduler.timeline.now();
    return groupScheduler;
  }

  private finish({ phase, timeline }: GroupScheduler): Poll<number> {
    const { run, since } = this;
    this.run = phase.runs;
    this.place = NOWHERE;
    this.since = timeline.now();
    // Over one frame the delta is exact, where a difference of two times is not.
    if (phase.fixedMs === undefined) return phase.runs === run + 1 ? timeline.lastDelta() : this.since - since;
    return timeline.rate === 1 ? phase.fixedMs : phase.fixedMs * timeline.rate;
  }

  override drop(): void {
    this.timed?.drop();
    const phase = this.groupScheduler?.phase;
    if (this.place !== NOWHERE && phase?.runs === this.run) phase.replaceWaker(this.place, noopWaker);
    this.place = NOWHERE;
  }

  /** For a compiled coroutine, which waits on the same one each time. */
  $reuse(): this {
    this.groupScheduler = this.timed = undefined;
    this.$owned = false;
    return this;
  }

  [waitsOn](): string {
    return "the next frame";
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

/** Calls `step` at once and then once a frame, with the time since the call before, until it returns true. */
class EachFrame extends Future<void> {
  private readonly wait = new NextFrame();
  private begun = false;

  constructor(
    private readonly what: string,
    private readonly step: (elapsed: number) => boolean,
  ) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    if (!this.begun) {
      this.begun = true;
      currentFrames(this.what);
      if (this.step(current.task?.lateness ?? 0)) return;
    }
    for (let elapsed = this.wait.poll(ctx); elapsed !== Pending; elapsed = this.wait.poll(ctx)) {
      if (this.step(elapsed)) return;
    }
    return Pending;
  }

  override drop(): void {
    this.wait.drop();
  }

  [waitsOn](): string {
    return this.what;
  }
}

class NextPhase extends Future<void> {
  private waiting: { phase: Phase; waiter: Waiter } | undefined = undefined;
  private timed: TimedFrames | undefined = undefined;

  constructor(private readonly name: string) {
    super();
  }

  poll(ctx: Context): Poll<void> {
    const frames = currentFrames("nextPhase");
    if (typeof frames === "number") {
      this.timed ??= new TimedFrames(frames);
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
    this.timed?.drop();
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
  let left = checkCount(count, "waitFrames: count", 0);
  return track("waitFrames", new EachFrame("waitFrames", () => left-- === 0));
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
  checkFunction(condition, "waitUntil: condition");
  return track("waitUntil", new EachFrame("waitUntil", () => checkVerdict(condition(), "waitUntil: condition")));
}

/**
 * Calls `apply` with a number that goes from 0, at once, to 1, after `ms` of game time, once a frame. `easing` bends
 * that number first. Not cancel-safe: a drop leaves it where it was, and a new tween begins at 0.
 */
export function tween(ms: number, apply: (t: number) => void, easing: (t: number) => number = (t) => t): Future<void> {
  checkNumber(ms, "tween: ms");
  checkFunction(apply, "tween: apply");
  checkFunction(easing, "tween: easing");
  let total = 0;
  return track(
    "tween",
    new EachFrame("tween", (elapsed) => {
      total += elapsed;
      const done = isDue(ms, total);
      apply(easing(done ? 1 : total / ms));
      if (done) noteDue(Math.max(ms, 0), total, true);
      return done;
    }),
  );
}
