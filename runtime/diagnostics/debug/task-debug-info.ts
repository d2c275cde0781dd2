import { current } from "../../../src/future/current.js";
import type { Task } from "../../executor/task/task.js";
import type { Place } from "./call-site.js";
import type { DiagnosticKind } from "./diagnostic.js";
import { Ledger } from "./leak-tracker.js";

/** Makes a report. Those of one kind and `topic`, about tasks from one place, are made once. */
export type Reporter = (dossier: Dossier, kind: DiagnosticKind, message: string, topic: string) => void;

const dossiers = /* @__PURE__ */ new WeakMap<object, Dossier>();

/** What `debug` knows of a task. */
export class Dossier {
  readonly ledger: Ledger;
  pollBegan = 0;

  constructor(
    readonly task: Task<unknown>,
    public spawnedAt: Place | string,
    private readonly reporter: Reporter,
    spawner: Dossier | undefined,
  ) {
    this.ledger = new Ledger(task, spawner?.ledger);
    dossiers.set(task, this);
  }

  /** That of `task`, by default the current one, if its executor is debugging. */
  static of(task: object | undefined = current.task): Dossier | undefined {
    return task && dossiers.get(task);
  }

  report(kind: DiagnosticKind, message: string, topic = ""): void {
    this.reporter(this, kind, message, topic);
  }
}
