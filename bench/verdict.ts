// From samples to figures, and from figures to met or missed.
import type { Cell, Comparison } from "./compare.js";
import { SUBJECT } from "./runtime.js";
import { type Ceiling, type Metric, type Target, workloads } from "./workloads.js";

/** A cell's nanoseconds per operation. */
export interface Summary {
  /** The median of the rounds' medians, so that a fast round does not weigh more for its extra samples. */
  median: number;
  /** The quartiles of all samples. */
  low: number;
  high: number;
}

/** How a target fared. It is "failed" if a cell that it needs failed, and "not run" if one is missing. */
export interface Verdict {
  target: Target;
  state: "met" | "missed" | "failed" | "not run";
  /** For a ceiling, Rouse's figure. */
  ratio?: number;
}

function quantile(values: number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const position = (sorted.length - 1) * fraction;
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

/** The figures of a cell that did not fail. */
export function summarize({ rounds }: Cell): Summary {
  const medians = rounds.map((samples) => quantile(samples, 0.5));
  return { median: quantile(medians, 0.5), low: quantile(rounds.flat(), 0.25), high: quantile(rounds.flat(), 0.75) };
}

/** The lowest median among a runtime's working cells with this many workers. */
export function fastest(cells: Cell[], runtime: string, workers: number): number | undefined {
  const working = cells.filter(
    (cell) => cell.runtime === runtime && cell.workers === workers && cell.error === undefined,
  );
  return working.length > 0 ? Math.min(...working.map((cell) => summarize(cell).median)) : undefined;
}

/** How many times as fast a runtime is on all workers as on one, if it ran on both. */
export function speedUp({ cells, workers }: Comparison, runtime: string): number | undefined {
  const alone = fastest(cells, runtime, 1);
  const together = fastest(cells, runtime, workers);
  return workers > 1 && alone !== undefined && together !== undefined ? alone / together : undefined;
}

function speed({ cells, workers }: Comparison, runtime: string): number | undefined {
  const ns = fastest(cells, runtime, workers);
  return ns === undefined ? undefined : 1 / ns;
}

/** For each metric, more is better. */
const metrics: Record<Metric, typeof speed> = { speed, "speed-up": speedUp };

/** Every setting has to stay under a ceiling. */
function judgeCeiling({ cells }: Comparison, target: Ceiling): Verdict {
  const ours = cells.filter((cell) => cell.runtime === SUBJECT);
  if (ours.some((cell) => cell.error !== undefined)) return { target, state: "failed" };
  if (ours.length === 0) return { target, state: "not run" };
  const worst = Math.max(...ours.map((cell) => summarize(cell).median));
  return { target, state: worst <= target.atMost ? "met" : "missed", ratio: worst };
}

/** A verdict for each of the workload's targets. */
export function judge(comparison: Comparison): Verdict[] {
  const { workload, cells } = comparison;
  return workloads[workload].targets.map((target: Target): Verdict => {
    if ("atMost" in target) return judgeCeiling(comparison, target);
    // The cell that failed might have been the peer's fastest, so the others prove nothing.
    const needed = cells.filter((cell) => cell.runtime === SUBJECT || target.peers.includes(cell.runtime));
    if (needed.some((cell) => cell.error !== undefined)) return { target, state: "failed" };
    const score = metrics[target.metric ?? "speed"];
    const ours = score(comparison, SUBJECT);
    const theirs = target.peers.flatMap((peer) => score(comparison, peer) ?? []);
    if (ours === undefined || theirs.length === 0) return { target, state: "not run" };
    const ratio = ours / Math.max(...theirs);
    return { target, state: ratio >= target.ratio ? "met" : "missed", ratio };
  });
}

/** Why the run should end in failure: Rouse itself failed or, with `check`, a target is not shown to be met. */
export function problems(comparisons: Comparison[], check: boolean): string[] {
  const found = comparisons.flatMap((comparison) => {
    const { workload, cells } = comparison;
    if (cells.some((cell) => cell.runtime === SUBJECT && cell.error !== undefined)) return `${workload}: Rouse failed.`;
    const unmet = judge(comparison).some(({ state }) => state === "missed" || state === "failed");
    return check && unmet ? `${workload}: a target is not met.` : [];
  });
  if (check && comparisons.flatMap(judge).every(({ state }) => state === "not run")) {
    found.push(
      "--check has nothing to judge. Choose a workload with a target, Rouse, that target's peer and, for a speed-up, two or more workers.",
    );
  }
  return found;
}
