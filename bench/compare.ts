// Runs a plan: one process at a time, with the runtimes taking turns, so that drift in the machine hits all alike.
import type { Effort } from "./child.js";
import { listVariants, measure } from "./isolate.js";
import { type Workload, type WorkloadName, workloads } from "./workloads.js";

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

/** How one runtime, with one setting and one number of workers, did on one workload. */
export interface Cell {
  runtime: string;
  setting: string;
  workers: number;
  /** For each round, the nanoseconds per operation of each timed run. */
  rounds: number[][];
  error?: string;
}

/** How every runtime did on one workload. */
export interface Comparison {
  workload: WorkloadName;
  size: number;
  /** How many workers the cells have, apart from the baselines, which have one. */
  workers: number;
  cells: Cell[];
}

/** Yields each workload's comparison as soon as it is complete. */
export async function* compare(plan: Plan, onStart: (step: string) => void): AsyncGenerator<Comparison> {
  const { workers, effort, timeoutMs } = plan;
  const entrants = [];
  for (const [runtime, url] of plan.runtimes) entrants.push({ runtime, url, has: await listVariants(url, timeoutMs) });

  for (const workload of plan.workloads) {
    const { size: usualSize, baseline }: Workload = workloads[workload];
    const size = Math.max(1, Math.round(usualSize * plan.scale));
    const counts = baseline && workers > 1 ? [1, workers] : [workers];
    const turns = entrants.flatMap(({ runtime, url, has }): { url: string; cell: Cell }[] => {
      if ("error" in has) return [{ url, cell: { runtime, setting: "", workers, rounds: [], error: has.error } }];
      const variants = has.value.filter((variant) => variant.workload === workload);
      return variants.flatMap(({ setting }) =>
        counts.map((count) => ({ url, cell: { runtime, setting, workers: count, rounds: [] } })),
      );
    });
    for (let round = 0; round < plan.rounds; round++) {
      // Every other round runs backwards, so that nobody is always first.
      for (const { url, cell } of round % 2 === 0 ? turns : turns.toReversed()) {
        if (cell.error !== undefined) continue;
        const { runtime, setting } = cell;
        onStart(`${workload}, round ${round + 1} of ${plan.rounds}: ${runtime} ${setting}`);
        const reply = await measure({ url, workload, setting, size, workers: cell.workers, effort }, timeoutMs);
        if ("error" in reply) cell.error = reply.error;
        else cell.rounds.push(reply.value);
      }
    }
    yield { workload, size, workers, cells: turns.map(({ cell }) => cell) };
  }
}
