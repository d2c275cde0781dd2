import { appoint } from "../../../src/future/scrutiny.js";
import type { Observer } from "../observer.js";
import type { Task } from "../task.js";
import { blockersOf, describeLink, findCycles, orphansBefore } from "./cycles.js";
import { type DebugOptions, DiagnosticError } from "./diagnostic.js";
import { Dossier, type Reporter } from "./dossier.js";
import { dutiesOf, settleDuties } from "./duties.js";
import { overhead, Place } from "./place.js";
import { scrutineer } from "./scrutineer.js";

const LINKS_LISTED = 20;

/** Real time, less what `debug` itself has cost. */
const ownTime = (): number => performance.now() - overhead.ms;

/** The `debug` option of one executor. */
export class Debugger implements Observer<Task<unknown>> {
  /** The tasks that may be waiting for other tasks alone. */
  private readonly suspects = new Set<Task<unknown>>();
  private polled = false;
  private readonly reported = new Set<string>();

  constructor(private readonly settings: Required<DebugOptions>) {
    appoint(scrutineer);
  }

  spawned(task: Task<unknown>): void {
    const spawner = Dossier.of();
    const dossier = new Dossier(task, new Place(spawner?.spawnedAt), this.report);
    if (spawner !== undefined) for (const duty of dutiesOf(spawner)) duty.shareWith(dossier);
  }

  pollBegan(task: Task<unknown>): void {
    (Dossier.of(task) as Dossier).pollBegan = ownTime();
  }

  pollEnded(task: Task<unknown>): void {
    const dossier = Dossier.of(task) as Dossier;
    const ms = ownTime() - dossier.pollBegan;
    const { slowPollMs } = this.settings;
    this.polled = true;
    this.suspects.add(task);
    // This lets go of the guards that it has released.
    dutiesOf(dossier);
    if (ms <= slowPollMs) return;
    dossier.report(
      "slow-poll",
      `One poll of ${task.label} took ${ms.toFixed(1)} ms, more than debug.slowPollMs (${slowPollMs}), and no other ` +
        "task of its thread could run meanwhile. Divide the work with yield* yieldNow(), or move it to a pool.",
    );
  }

  settling(task: Task<unknown>, completed: boolean): void {
    this.polled = true;
    this.suspects.delete(task);
    const { principal } = task;
    settleDuties(Dossier.of(task) as Dossier, completed, principal && Dossier.of(principal));
  }

  drained(): void {
    if (!this.polled) return;
    this.polled = false;
    const waits = new Map<Task<unknown>, Task<unknown>[]>();
    for (const task of this.suspects) {
      const blockers = blockersOf(task);
      if (blockers !== undefined) waits.set(task, blockers);
      // What it waits for changes only in a poll, but who holds that may change at any time.
      else if (typeof task.wait === "string") this.suspects.delete(task);
    }
    for (const cycle of findCycles(waits)) {
      // Tasks that might have been given a guard turn out to be waiting for it.
      const orphans = cycle.flatMap(orphansBefore);
      for (const duty of orphans) duty.neglect();
      if (orphans.length === 0) this.reportCycle(cycle);
    }
  }

  private reportCycle(cycle: Task<unknown>[]): void {
    const dossiers = cycle.map((task) => Dossier.of(task) as Dossier);
    const lines = dossiers
      .slice(0, LINKS_LISTED)
      .map(({ task, spawnedAt }) => `  ${describeLink(task)}; it was spawned at ${spawnedAt}`);
    if (cycle.length > lines.length) lines.push(`  and ${cycle.length - lines.length} more`);
    const head =
      cycle.length === 1
        ? "A task waits for itself, and so for ever. Locks are not reentrant: release one before asking for it again."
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
