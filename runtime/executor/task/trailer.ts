import { Ending, Handle } from "../../../src/task/handle.js";
import type { Locals, TaskScope } from "../../../src/task/spawn.js";
import { NORMAL } from "../../../src/task/spawn-options.js";
import type { ChildFailure } from "./child-failure.js";

/** What most tasks do without, kept apart so that they do not pay for it. */
export class Trailer {
  name: string | undefined = undefined;
  level = NORMAL;
  deadline: number | undefined = undefined;
  signal: AbortSignal | undefined = undefined;
  locals: Locals | undefined = undefined;
  scope: TaskScope | undefined = undefined;
  /** The newest of the handles that must settle before the task. They carry their own links. */
  youngest: Handle<unknown> | undefined = undefined;
  /** The task's own links, if it is a child. */
  older: Handle<unknown> | undefined = undefined;
  younger: Handle<unknown> | undefined = undefined;
  childFailures: ChildFailure[] | undefined = undefined;
  /** What it waited on when it was cancelled. */
  lastWait: string | undefined = undefined;
  /** Its `lateness`, which holds for as long as its clock stays `at` that time. */
  late: { ms: number; at: number } | undefined = undefined;
  /** How the task will settle, if that is known before it may. */
  plannedEnding: Ending = Ending.Completed;

  addChild(child: Handle<unknown>): void {
    child.older = this.youngest;
    if (this.youngest !== undefined) this.youngest.younger = child;
    this.youngest = child;
  }

  removeChild(child: Handle<unknown>): void {
    const { older, younger } = child;
    if (older !== undefined) older.younger = younger;
    if (younger === undefined) this.youngest = older;
    else younger.older = older;
    child.older = child.younger = undefined;
  }

  /** Oldest first. */
  children(): Handle<unknown>[] {
    const children: Handle<unknown>[] = [];
    for (let child = this.youngest; child !== undefined; child = child.older) children.push(child);
    return children.reverse();
  }
}

/** The properties of a task that are kept in its trailer, which it gets when one is first set. */
export abstract class WithTrailer<T> extends Handle<T> {
  protected abstract trailer: Trailer | undefined;

  protected needTrailer(): Trailer {
    this.trailer ??= new Trailer();
    return this.trailer;
  }

  get level(): number {
    return this.trailer?.level ?? NORMAL;
  }

  get deadline(): number | undefined {
    return this.trailer?.deadline;
  }

  get locals(): Locals | undefined {
    return this.trailer?.locals;
  }

  set locals(locals: Locals | undefined) {
    this.needTrailer().locals = locals;
  }

  get scope(): TaskScope | undefined {
    return this.trailer?.scope;
  }

  set scope(scope: TaskScope | undefined) {
    this.needTrailer().scope = scope;
  }

  get older(): Handle<unknown> | undefined {
    return this.trailer?.older;
  }

  set older(sibling: Handle<unknown> | undefined) {
    this.needTrailer().older = sibling;
  }

  get younger(): Handle<unknown> | undefined {
    return this.trailer?.younger;
  }

  set younger(sibling: Handle<unknown> | undefined) {
    this.needTrailer().younger = sibling;
  }

  override get dependents(): readonly Handle<unknown>[] {
    return this.trailer?.children() ?? super.dependents;
  }
}
