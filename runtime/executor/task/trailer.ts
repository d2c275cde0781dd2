import { Ending, Handle } from "../../../src/task/handle.js";
import type { Locals, TaskScope } from "../../../src/task/spawn.js";
import { NORMAL } from "../../../src/task/spawn-options.js";
import type { Offer } from "./child-failure.js";

/** What most tasks do without, kept apart so that they do not pay for it. */
export class Extras {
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
  offers: Offer[] | undefined = undefined;
  /** How the task will settle, if that is known before it may. */
  verdict: Ending = Ending.Completed;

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

/** The properties of a task that are kept in its extras, which it gets when one is first set. */
export abstract class WithExtras<T> extends Handle<T> {
  protected abstract extras: Extras | undefined;

  protected needExtras(): Extras {
    this.extras ??= new Extras();
    return this.extras;
  }

  get name(): string | undefined {
    return this.extras?.name ?? this.owner?.jobName;
  }

  get level(): number {
    return this.extras?.level ?? NORMAL;
  }

  get deadline(): number | undefined {
    return this.extras?.deadline;
  }

  get locals(): Locals | undefined {
    return this.extras?.locals;
  }

  set locals(locals: Locals | undefined) {
    this.needExtras().locals = locals;
  }

  get scope(): TaskScope | undefined {
    return this.extras?.scope;
  }

  set scope(scope: TaskScope | undefined) {
    this.needExtras().scope = scope;
  }

  get older(): Handle<unknown> | undefined {
    return this.extras?.older;
  }

  set older(sibling: Handle<unknown> | undefined) {
    this.needExtras().older = sibling;
  }

  get younger(): Handle<unknown> | undefined {
    return this.extras?.younger;
  }

  set younger(sibling: Handle<unknown> | undefined) {
    this.needExtras().younger = sibling;
  }

  override get dependents(): readonly Handle<unknown>[] {
    return this.extras?.children() ?? super.dependents;
  }
}
