import { current } from "../../src/future/current.js";
import type { IntoFuture, Output } from "../../src/future/poll.js";
import type { JoinHandle } from "../../src/task/handle.js";
import { spawnOn } from "../../src/task/spawn.js";
import { SPAWN_OPTIONS, type SpawnOptions } from "../../src/task/spawn-options.js";
import { Task } from "../../src/task/task.js";
import { checkFlag, checkNotNegative } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import { GroupClock } from "./clocks.js";
import type { GameState } from "./game-state.js";
import { GroupScheduler, type Membership } from "./group-scheduler.js";
import type { Phase } from "./phase.js";

/** Options of a game's or a group's `spawn`. */
export interface ScriptOptions<Phase extends string = string> extends SpawnOptions {
  /** Default: the phase of the script that calls `spawn`, or else the first. */
  phase?: Phase;
}

const SCRIPT_OPTIONS = /* @__PURE__ */ SPAWN_OPTIONS.concat("phase");

/** Options of `group`. */
export interface GroupOptions {
  /** It ignores the game's pause and time scale, though not those of the groups around it. Default: false. */
  unscaled?: boolean;
}

/** Scripts that are paused, slowed and cancelled together, such as those of one entity. */
export interface Group<Phase extends string = string> {
  /** Adds a script. In a cancelled group, it is cancelled before it starts. */
  spawn<F extends IntoFuture<unknown>>(source: F, options?: ScriptOptions<Phase>): JoinHandle<Output<F>>;
  /** A group inside this one. */
  group(options?: GroupOptions): Group<Phase>;
  /** Aborts its scripts and those of its inner groups, for good. Their cleanups still run. */
  cancel(reason?: unknown): void;
  /** Like `cancel`, but the `finally` blocks of its scripts have run when this returns. The calling script's run later. */
  destroy(reason?: unknown): void;
  /** Aborts the scripts that it and its inner groups have now. The groups stay in use. */
  abortAll(reason?: unknown): void;
  /** Stops its scripts and its time. */
  pause(): void;
  /** Undoes `pause` of this very group. */
  resume(): void;
  /** How fast its time runs, against that of the group around it. */
  timeScale: number;
  /** Whether `pause` was called on this very group. */
  readonly paused: boolean;
  /** Whether it, or a group around it, has been cancelled. */
  readonly cancelled: boolean;
}

/** A group. The outermost stands for the game: its pause and time scale are applied to the game's clock instead. */
export class GroupNode implements Group, Membership {
  pauses = 0;
  private readonly clock: GroupClock;
  /** With `exactTime`: one for each phase, once the group has had a script there. */
  private phaseClocks: GroupClock[] | undefined = undefined;
  private readonly groupSchedulers: (GroupScheduler | undefined)[] = [];
  private readonly tasks = new Set<Task>();
  /** The inner groups that have tasks. A group that has none is not kept alive, and catches up when it gets one. */
  private inner: Set<GroupNode> | undefined = undefined;
  private scale = 1;
  private ownPause = false;
  private ownCancel = false;
  /** Its tasks may not run. */
  private held = false;

  constructor(
    private readonly state: GameState,
    private readonly outer?: GroupNode,
    private readonly unscaled = false,
  ) {
    this.clock = unscaled
      ? new GroupClock(state.unscaled, state.unscaledTimers, false)
      : new GroupClock(state.scaled, state.scaledTimers, false);
  }

  clockIn(phase: Phase): GroupClock {
    if (phase.exact === undefined) return this.clock;
    const [scaled, unscaled = scaled] = phase.exact.timers;
    const timers = this.unscaled ? unscaled : scaled;
    const clock = new GroupClock(timers.source, timers, true);
    if (phase.fixedMs === undefined) clock.follow(this.clock);
    else clock.setRate(this.clock.rate);
    this.phaseClocks ??= [];
    this.phaseClocks.push(clock);
    return clock;
  }

  get paused(): boolean {
    return this.ownPause;
  }

  get cancelled(): boolean {
    return this.ownCancel || this.outer?.cancelled === true;
  }

  get timeScale(): number {
    return this.scale;
  }

  set timeScale(scale: number) {
    this.scale = checkNotNegative(scale, "timeScale");
    if (this.outer !== undefined) this.refresh();
  }

  spawn<F extends IntoFuture<unknown>>(source: F, options?: ScriptOptions): JoinHandle<Output<F>> {
    if (options !== undefined) checkOptions(options, 'spawn(script, { phase: "update" })', SCRIPT_OPTIONS);
    const { state } = this;
    const caller = state.running === undefined ? undefined : current.task?.runtime;
    const usual = caller instanceof GroupScheduler && caller.state === state ? caller.phase : state.phases[0];
    const phase = options?.phase === undefined ? usual : state.phaseNamed(options.phase, "spawn");
    const index = state.phases.indexOf(phase);
    this.groupSchedulers[index] ??= new GroupScheduler(state, this, phase);
    return spawnOn(this.groupSchedulers[index], source, options, SCRIPT_OPTIONS);
  }

  group(options: GroupOptions = {}): Group {
    const { unscaled = false } = checkOptions(options, "group({ unscaled: true })", ["unscaled"]);
    return new GroupNode(this.state, this, checkFlag(unscaled, "group: unscaled") || this.unscaled);
  }

  cancel(reason?: unknown): void {
    this.ownCancel = true;
    this.abortAll(reason);
    this.refresh();
  }

  destroy(reason?: unknown): void {
    const { destroyers } = this.state;
    this.cancel(reason);
    destroyers.push(current.task);
    try {
      const running = destroyers.map(rootOf);
      for (const task of this.roots()) if (!running.includes(task)) task.abortNow();
    } finally {
      destroyers.pop();
    }
  }

  abortAll(reason?: unknown): void {
    for (const task of this.roots()) task.abort(reason);
  }

  pause(): void {
    this.ownPause = true;
    this.refresh();
  }

  resume(): void {
    this.ownPause = false;
    this.refresh();
  }

  enter(task: Task): void {
    if (this.isEmpty) this.link();
    this.tasks.add(task);
    if (this.held) task.hold();
  }

  leave(task: Task): void {
    this.tasks.delete(task);
    for (let group: GroupNode = this; group.isEmpty && group.outer !== undefined; group = group.outer) {
      group.outer.inner?.delete(group);
    }
  }

  private get isEmpty(): boolean {
    return this.tasks.size === 0 && !this.inner?.size;
  }

  private link(): void {
    const { outer } = this;
    if (outer !== undefined) {
      if (outer.isEmpty) outer.link();
      outer.inner ??= new Set();
      outer.inner.add(this);
    }
    this.refresh();
  }

  /** Its scripts, after those of its inner groups. A scope's tasks are left to their owner, which spares their cleanups. */
  private roots(): Task[] {
    const inner = [...(this.inner ?? [])].flatMap((group) => group.roots());
    return inner.concat([...this.tasks].filter((task) => !(task.owner instanceof Task)));
  }

  /** Applies the pauses and time scales from here outwards to this group, and then to those inside it. */
  private refresh(): void {
    let rate = 1;
    let held = false;
    let group: GroupNode = this;
    // A cancelled group has only cleanups left, and nobody would resume it for them.
    for (; group.outer !== undefined; group = group.outer) {
      if (group.cancelled) continue;
      rate *= group.ownPause ? 0 : group.scale;
      held ||= group.ownPause;
    }
    held ||= group.ownPause && !this.unscaled && !group.ownCancel;
    if (rate !== this.clock.rate) this.changeRate(rate);
    if (!held && this.held) this.pauses++;
    if (held !== this.held) for (const task of this.tasks) held ? task.hold() : task.release();
    this.held = held;
    for (const inner of this.inner ?? []) inner.refresh();
  }

  private changeRate(rate: number): void {
    for (const clock of [this.clock, ...(this.phaseClocks ?? [])]) clock.setRate(rate);
    for (const task of this.tasks) {
      const clock = task.runtime.timeline;
      for (let timer = task.firstTimer; timer !== undefined; timer = timer.nextOfTask) {
        clock.disarm(timer);
        clock.arm(timer);
      }
    }
  }
}

function rootOf(task: unknown): unknown {
  return task instanceof Task && task.owner instanceof Task ? rootOf(task.owner) : task;
}
