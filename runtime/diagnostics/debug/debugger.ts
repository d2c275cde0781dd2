import { installHooks } from "../../../src/future/debug-hooks.js";
import { textOf } from "../../../src/future/describe.js";
import type { Observer } from "../../../src/task/observer.js";
import type { Task } from "../../../src/task/task.js";
import { performance } from "../../host/real-clock.js";
import { CallSite, overhead } from "./call-site.js";
import { CycleFinder } from "./cycles.js";
import { type DebugOptions, DiagnosticError } from "./diagnostic.js";
import { hooks } from "./hooks.js";
import { type LeakTracker, Obligation } from "./leak-tracker.js";
import { type Reporter, TaskDebugInfo } from "./task-debug-info.js";

const LINKS_LISTED = 20;

/** Real time, less what `debug` itself has cost. */
const ownTime = (): number => performance.now() - overhead.ms;

/** The `debug` option of one executor. */
export class Debugger implements Observer {
  private readonly cycles = new CycleFinder();
  /** Scopes' bodies that have ended with obligations open, which their cleanups may yet do. */
  private readonly bodies = new WeakMap<object, LeakTracker[]>();
  private polled = false;
  private readonly reported = new Set<string>();

  constructor(private readonly settings: Required<DebugOptions>) {
    installHooks(hooks);
  }

  spawned(task: Task): void {
    const spawner = TaskDebugInfo.of();
    new TaskDebugInfo(task, new CallSite(spawner?.spawnedAt), this.report, spawner);
  }

  pollBegan(task: Task): void {
    (TaskDebugInfo.of(task) as TaskDebugInfo).pollBegan = ownTime();
  }

  pollEnded(task: Task): void {
    const info = TaskDebugInfo.of(task) as TaskDebugInfo;
    const ms = ownTime() - info.pollBegan;
    const { slowPollMs } = this.settings;
    this.polled = true;
    this.cycles.polled(task);
    info.tracker.sweep();
    if (ms <= slowPollMs) return;
    info.report(
      "slow-poll",
      `One poll of ${task.label} took ${ms.toFixed(1)} ms, more than debug.slowPollMs (${slowPollMs}), and no other ` +
        "task of its thread could run meanwhile. Divide the work with yield* yieldNow(), or raise the limit.",
    );
  }

  settling(task: Task, completed: boolean): void {
    this.polled = true;
    this.cycles.settled(task);
    const { tracker } = TaskDebugInfo.of(task) as TaskDebugInfo;
    const { delegator } = task;
    if (completed) tracker.handOn(task.outcome, true);
    tracker.sweep();
    const bodies = this.bodies.get(task) ?? [];
    if (delegator === undefined) for (const one of [...bodies, tracker]) one.end(completed);
    else {
      const open = [...(this.bodies.get(delegator) ?? []), ...bodies, tracker];
      this.bodies.set(
        delegator,
        open.filter((one) => one.passTo(delegator, completed || one !== tracker)),
      );
    }
  }

  drained(): void {
    if (!this.polled) return;
    this.polled = false;
    for (const { tasks, locks } of this.cycles.find()) {
      // Tasks that might have been given a guard by one that has ended turn out to be waiting for it.
      const orphans = locks.flatMap(({ holds }) => holds).filter(({ taker }) => taker?.settled);
      for (const hold of orphans) Obligation.about(hold)?.reportLeak();
      if (orphans.length === 0) this.reportCycle(tasks);
    }
  }

  /** A forgotten `yield*` is a likely cause, and the failure that follows would excuse it. */
  deadlocked(task: Task): void {
    for (const obligation of TaskDebugInfo.of(task)?.tracker.obligations.toArray() ?? [])
      if (!obligation.isGuard) obligation.reportLeak();
  }

  private reportCycle(cycle: Task[]): void {
    const infos = cycle.map((task) => TaskDebugInfo.of(task) as TaskDebugInfo);
    const lines = infos
      .slice(0, LINKS_LISTED)
      .map(({ task, spawnedAt }) => `  ${task.label} waits on ${textOf(task.wait)}; it was spawned at ${spawnedAt}`);
    if (cycle.length > lines.length) lines.push(`  and ${cycle.length - lines.length} more`);
    const head =
      cycle.length === 1
        ? "A task waits for itself, and so for ever. No lock is reentrant, and its branches must take locks in one order."
        : "These tasks wait for each other, and so for ever. Take locks in one order, and hold none across a join.";
    const first = infos.reduce((a, b) => (a.task.id < b.task.id ? a : b));
    first.report("cycle", [head, ...lines].join("\n"), String(cycle.length));
  }

  private readonly report: Reporter = ({ task, spawnedAt }, kind, message, topic) => {
    const key = [kind, spawnedAt, topic].join("\n");
    if (this.reported.has(key)) return;
    this.reported.add(key);
    const began = ownTime();
    task.report(new DiagnosticError(kind, message, String(spawnedAt)));
    overhead.ms = performance.now() - began;
  };
}
