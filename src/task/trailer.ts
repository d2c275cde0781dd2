import type { SmallSet } from "../util/small-set.js";
import type { Handle } from "./handle.js";
import { NORMAL } from "./spawn-options.js";
import type { Task } from "./task.js";

/** The task-local values in force, innermost first. */
export interface Locals {
  readonly key: object;
  readonly value: unknown;
  readonly outer: Locals | undefined;
}

/** Something that was opened in a scope, such as a socket. */
export interface ScopedResource {
  /** Its scope has ended, and has either `completed` or been cut short. */
  scopeEnded(completed: boolean): void;
}

/** A scope, as its tasks see it. */
export interface TaskScope {
  resources: Set<ScopedResource> | undefined;
}

/** What most tasks do without, kept apart so that they do not pay for it. */
export class Trailer {
  name: string | undefined = undefined;
  level = NORMAL;
  deadline: number | undefined = undefined;
  signal: AbortSignal | undefined = undefined;
  locals: Locals | undefined = undefined;
  /** The scope whose body or cleanups the task runs. */
  scope: TaskScope | undefined = undefined;
  /** The handles that must settle before the task, oldest first. */
  children: SmallSet<Handle<unknown>> | undefined = undefined;
  /** Failed children that the task seemed to be waiting for. */
  childFailures: { child: Handle<unknown>; parent: Task }[] | undefined = undefined;
  /** What the task is to end with, if it has been stopped or has to wait for its children. */
  planned: unknown = undefined;
  /** What the task waited on when it was dropped. */
  lastWait: string | undefined = undefined;
}
