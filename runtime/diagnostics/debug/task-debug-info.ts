import { current } from "../../../src/future/current.js";
import type { Task } from "../../../src/task/task.js";
import type { CallSite } from "./call-site.js";
import type { DiagnosticKind } from "./diagnostic.js";
import { LeakTracker } from "./leak-tracker.js";

/** Makes a report. Those of one kind and `topic`, about tasks from one place, are made once. */
export type Reporter = (info: TaskDebugInfo, kind: DiagnosticKind, message: string, topic: string) => void;

const infos = /* @__PURE__ */ new WeakMap<object, TaskDebugInfo>();

/** What `debug` knows of a task. */
export class TaskDebugInfo {
  readonly tracker: LeakTracker;
  pollBegan = 0;

  constructor(
    readonly task: Task,
    public spawnedAt: CallSite | string,
    private readonly reporter: Reporter,
    spawner: TaskDebugInfo | undefined,
  ) {
    this.tracker = new LeakTracker(task, spawner?.tracker);
    infos.set(task, this);
  }

  /** That of `task`, by default the current one, if its executor is debugging. */
  static of(task: object | undefined = current.task): TaskDebugInfo | undefined {
    return task && infos.get(task);
  }

  report(kind: DiagnosticKind, message: string, topic = ""): void {
    this.reporter(this, kind, message, topic);
  }
}
