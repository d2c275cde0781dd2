// Runs a plan: one process at a time, with the runtimes taking turns, so that drift in the machine hits all alike.
import type { Effort } from "./child.js";
import { listVariants, measure } from "./isolate.js";
import { type WorkloadName, workloads } from "./workloads.js";

/** What to compare, and how thoroughly. */
export interface Plan {
  workloads: WorkloadName[];
  /** The URL of each runtime's file, by its name. */
  runtimes: Map<string, string>;
  /** Multiplies each workload's usual size. */
  scale: number;
  workers: number;
  rounds: number;
  effort: Effort;
  timeoutMs: number;
}

/** How one runtime, with one setting, did on one workload. */
export interface Cell {
  runtime: string;
  setting: string;
  /** For each round, the nanoseconds per operation of each timed run. */
  rounds: number[][];
  error?: string;
}

/** How every runtime did on one workload. */
export interface Comparison {
  workload: WorkloadName;
  size: number;
  cells: Cell[];
}

/** Yields each workload's comparison as soon as it is complete. */
export async function* compare(plan: Plan, onStart: (step: string) => void): AsyncGenerator<Comparison> {
  const { workers, effort, timeoutMs } = plan;
  const entrants = [];
  for (const [runtime, url] of plan.runtimes) entrants.push({ runtime, url, has: await listVariants(url, timeoutMs) });

  for (const workload of plan.workloads) {
    const size = Math.max(1, Math.round(workloads[workload].size * plan.scale));
    const turns = entrants.flatMap(({ runtime, url, has }): { url: string; cell: Cell }[] => {
      if ("error" in has) return [{ url, cell: { runtime, setting: "", rounds: [], error: has.error } }];
      const variants = has.value.filter((variant) => variant.workload === workload);
      return variants.map(({ setting }) => ({ url, cell: { runtime, setting, rounds: [] } }));
    });
    for (let round = 0; round < plan.rounds; round++) {
      // Every other round runs backwards, so that nobody is always first.
      for (const { url, cell } of round % 2 === 0 ? turns : turns.toReversed()) {
        if (cell.error !== undefined) continue;
        onStart(`${workload}, round ${round + 1} of ${plan.rounds}: ${cell.runtime} ${cell.setting}`);
        const reply = await measure({ url, workload, setting: cell.setting, size, workers, effort }, timeoutMs);
        if ("error" in reply) cell.error = reply.error;
        else cell.rounds.push(reply.value);
      }
    }
    yield { workload, size, cells: turns.map(({ cell }) => cell) };
  }
}
