import type { Task } from "../task/task.js";
import type { CoroutineDriver } from "./coroutine.js";
import { isTooDeep, tooDeepError } from "./nesting.js";
import { type Context, noopWaker, type Pollable, type Waker } from "./poll.js";

/**
 * A bit that is set in the count of awaits when any task is stopped during a poll, and outside polls. It puts the count past
 * every limit, so an await asks both questions with one comparison.
 */
export const MAY_BE_STOPPING = 2 ** 29;

/** `yield*` steps its iterator once before it suspends. That step adds one to each odd state. */
export const enum Step {
  Ready = 0,
  Pending = 1,
  Suspended = 2,
  /** The same two for an await that the driver is left to begin. */
  Unbegun = 3,
  SuspendedUnbegun = 4,
}

/**
 * What is running on this thread. Each run of ticks makes a new one: these fields change at every poll, and a write to
 * a young object skips the garbage collector's write barrier.
 */
export class PollState {
  /** The task that is being polled or dropped. */
  task: Task | undefined = undefined;
  /** What is running without a task, and makes one as soon as somebody asks for it. */
  lazyTask: { needTask(): Task } | undefined = undefined;
  /** The driver of the innermost generator that is running, with its context and its limit on ready awaits. */
  coroutine: CoroutineDriver<unknown> | undefined = undefined;
  ctx: Context | undefined = undefined;
  limit = 0;
  /** How far its latest await has got. */
  step: Step = Step.Suspended;
  /** The result of its latest await. */
  result: unknown = undefined;
  /** How many awaits have ended in this poll, plus `MAY_BE_STOPPING`. */
  readyAwaits = MAY_BE_STOPPING;
  /** How many futures that poll others are on the stack. */
  depth = 0;

  /** The running generator has stopped, inside the generator `outer` or none. */
  leave(outer: CoroutineDriver<unknown> | undefined, ctx: Context | undefined, limit: number): void {
    this.coroutine = this.result = undefined;
    this.step = Step.Suspended;
    if (outer === undefined) return;
    this.coroutine = outer;
    this.ctx = ctx;
    this.limit = limit;
  }
}

/** A class, since V8 makes a slow dictionary of an object literal that has a getter. */
class Current {
  pollState = new PollState();

  get task(): Task | undefined {
    return this.pollState.task ?? this.pollState.lazyTask?.needTask();
  }
}

/** It is ambient because `drop()`, `spawn()` and `yield*` get no context. */
export const current: Current = /* @__PURE__ */ new Current();

/** The `current` of each copy of Rouse on this thread. Other versions read it too, so its `task` must stay. */
const COPIES = Symbol.for("rouse.copies");
const copies: Set<Partial<Current>> = Reflect.get(globalThis, COPIES) ?? new Set();
Reflect.set(globalThis, COPIES, copies.add(current));

/** The error for code that a task or a coroutine of another copy of Rouse is running, if one is. It would explain any confusion. */
export function otherCopyError(): TypeError | undefined {
  if (![...copies].some((copy) => copy !== current && (copy.task ?? copy.pollState?.coroutine) !== undefined))
    return undefined;
  return new TypeError(
    "Two copies of Rouse are loaded, and a task of one has used a future or a function of the other. This error's " +
      'stack shows both. Install or bundle a single copy: "npm ls rouse" lists them.',
  );
}

/** Hands an error that nobody can catch to the current executor, or to the console if there is none. */
export function report(error: unknown): void {
  if (current.task === undefined) console.error(error);
  else current.task.report(error);
}

type Droppable = Pick<Pollable<unknown>, "drop">;

let dropDepth = 0;
/** Futures that were nested too deep to be dropped in their turn. The outermost drop sees to them. */
const postponed: Droppable[] = [];

/** Drops a future. If its `drop()` throws, that is reported and stops nothing else. */
export function dropSafely(future: Droppable | undefined): void {
  if (future === undefined) return;
  if (isTooDeep(dropDepth)) {
    postponed.push(future);
    return;
  }
  for (let next: Droppable | undefined = future; next !== undefined; ) {
    dropDepth++;
    try {
      next.drop?.();
    } catch (error) {
      report(error);
    } finally {
      dropDepth--;
    }
    next = dropDepth === 0 && postponed.length > 0 ? postponed.shift() : undefined;
  }
}

/**
 * Begins the poll of a future that polls others, which must end with `depth--` on what this returns. If the stack is
 * nearly full, it drops `future` and throws.
 */
export function nest(future: Droppable): PollState {
  const running = current.pollState;
  if (isTooDeep(running.depth)) refuseNesting(future, running.depth);
  running.depth++;
  return running;
}

function refuseNesting(future: Droppable, depth: number): never {
  dropSafely(future);
  throw tooDeepError(depth);
}

/** The context of a task or of a branch. A timer that is given one needs no `wakeAt`, and sets itself on the task. */
export interface TaskContext extends Context {
  readonly $task?: Task;
}

/** A task's clock with another waker: what `withWaker` returns. */
export class BranchContext implements Context {
  constructor(
    private readonly task: { now(): number; setTimer(time: number, waker: Waker): { cancel(): void } },
    readonly waker: Waker,
  ) {}

  now(): number {
    return this.task.now();
  }

  wakeAt(time: number): { cancel(): void } {
    return this.task.setTimer(time, this.waker);
  }

  withWaker(waker: Waker): Context {
    return new BranchContext(this.task, waker);
  }
}

/**
 * The context of the polls that a `finally` block makes while it is being dropped. It wakes nobody, and it reaches
 * nested futures unchanged, so that they can tell a drop from an ordinary poll.
 */
export const dropContext: Context = {
  waker: noopWaker,
  now: () => current.task?.now() ?? performance.now(),
  wakeAt: () => ({ cancel() {} }),
  withWaker: () => dropContext,
};
