import { performance } from "#host";
import { appoint } from "../../../src/future/debug-hooks.js";
import { textOf } from "../../../src/future/describe.js";
import type { Task } from "../../executor/task/task.js";
import type { Observer } from "../observer.js";
import { overhead, Place } from "./call-site.js";
import { CycleFinder } from "./cycles.js";
import { type DebugOptions, DiagnosticError } from "./diagnostic.js";
import { scrutineer } from "./hooks.js";
import { Duty, type Ledger } from "./leak-tracker.js";
import { Dossier, type Reporter } from "./task-debug-info.js";

const LINKS_LISTED = 20;

/** Real time, less what `debug` itself has cost. */
const ownTime = (): number => performance.now() - overhead.ms;

/** The `debug` option of one executor. */
export class Debugger implements Observer<Task<unknown>> {
  private readonly cycles = new CycleFinder();
  /** Scopes' bodies that have ended with duties open, which their cleanups may yet do. */
  private readonly bodies = new WeakMap<object, Ledger[]>();
  private polled = false;
  private readonly reported = new Set<string>();

  constructor(private readonly settings: Required<DebugOptions>) {
    appoint(scrutineer);
  }

  spawned(task: Task<unknown>): void {
    const spawner = Dossier.of();
    new Dossier(task, new Place(spawner?.spawnedAt), this.report, spawner);
  }

  pollBegan(task: Task<unknown>): void {
    (Dossier.of(task) as Dossier).pollBegan = ownTime();
  }

  pollEnded(task: Task<unknown>): void {
    const dossier = Dossier.of(task) as Dossier;
    const ms = ownTime() - dossier.pollBegan;
    const { slowPollMs } = this.settings;
    this.polled = true;
    this.cycles.polled(task);
    dossier.ledger.sweep();
    if (ms <= slowPollMs) return;
    dossier.report(
      "slow-poll",
      `One poll of ${task.label} took ${ms.toFixed(1)} ms, more than debug.slowPollMs (${slowPollMs}), and no other ` +
        "task of its thread could run meanwhile. Divide the work with yield* yieldNow(), or raise the limit.",
    );
  }

  settling(task: Task<unknown>, completed: boolean): void {
    this.polled = true;
    this.cycles.settled(task);
    const { ledger } = Dossier.of(task) as Dossier;
    const { principal } = task;
    if (completed) ledger.handOn(task.outcome, true);
    ledger.sweep();
    const bodies = this.bodies.get(task) ?? [];
    if (principal === undefined) for (const one of [...bodies, ledger]) one.end(completed);
    else {
      const open = [...(this.bodies.get(principal) ?? []), ...bodies, ledger];
      this.bodies.set(
        principal,
        open.filter((one) => one.passTo(principal, completed || one !== ledger)),
      );
    }
  }

  drained(): void {
    if (!this.polled) return;
    this.polled = false;
    for (const { tasks, locks } of this.cycles.find()) {
      // Tasks that might have been given a guard by one that has ended turn out to be waiting for it.
      const orphans = locks.flatMap(({ holds }) => holds.toArray()).filter(({ taker }) => taker?.settled);
      for (const hold of orphans) Duty.about(hold)?.neglect();
      if (orphans.length === 0) this.reportCycle(tasks);
    }
  }

  /** A forgotten `yield*` is a likely cause, and the failure that follows would excuse it. */
  deadlocked(task: Task<unknown>): void {
    for (const duty of Dossier.of(task)?.ledger.duties.toArray() ?? []) if (!duty.isGuard) duty.neglect();
  }

  private reportCycle(cycle: Task<unknown>[]): void {
    const dossiers = cycle.map((task) => Dossier.of(task) as Dossier);
    const lines = dossiers
      .slice(0, LINKS_LISTED)
      .map(({ task, spawnedAt }) => `  ${task.label} waits on ${textOf(task.wait)}; it was spawned at ${spawnedAt}`);
    if (cycle.length > lines.length) lines.push(`  and ${cycle.length - lines.length} more`);
    const head =
      cycle.length === 1
        ? "A task waits for itself, and so for ever. No lock is reentrant, and its branches must take locks in one order."
        : "These tasks wait for each other, and so for ever. Take locks in one order, and hold none across a join.";
    const first = dossiers.reduce((a, b) => (a.task.id < b.task.id ? a : b));
    first.report("cycle", [head, ...lines].join("\n"), String(cycle.length));
  }

  private readonly report: Reporter = ({ task, spawnedAt }, kind, message, topic) => {
    const key = [kind, spawnedAt, topic].join("\n");
    if (this.reported.has(key)) return;
    this.reported.add(key);
    task.report(new DiagnosticError(kind, message, String(spawnedAt)));
  };
}
