// From samples to figures, and from figures to met or missed.

import { type Ceiling, type Metric, type Target, type Workload, workloads } from "../workloads.js";
import type { Cell, Comparison } from "./compare.js";
import { COMPILED, NATIVE, SUBJECT } from "./runtime.js";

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

/** The working cell with the lowest median among a runtime's cells with this many workers. */
export function fastest(cells: Cell[], runtime: string, workers: number): Cell | undefined {
  return cells
    .filter((cell) => cell.runtime === runtime && cell.workers === workers && cell.error === undefined)
    .sort((a, b) => summarize(a).median - summarize(b).median)[0];
}

/**
 * The cost of one cell over that of another: the median of their ratios round by round. Turns of one round are close
 * in time, so a change in the machine's speed spoils single rounds, in either direction, and not the median.
 */
export function costRatio(cell: Cell | undefined, base: Cell | undefined): number | undefined {
  if (!cell || !base || cell.error !== undefined || base.error !== undefined) return undefined;
  const ratios = cell.rounds
    .slice(0, base.rounds.length)
    .map((samples, round) => quantile(samples, 0.5) / quantile(base.rounds[round], 0.5))
    // A count of bytes can be zero.
    .filter((ratio) => ratio > 0 && Number.isFinite(ratio));
  return ratios.length > 0 ? quantile(ratios, 0.5) : undefined;
}

/** How many times as fast a runtime is on all workers as on one, if it ran on both. */
export function speedUp({ cells, workers }: Comparison, runtime: string): number | undefined {
  return workers > 1 ? costRatio(fastest(cells, runtime, 1), fastest(cells, runtime, workers)) : undefined;
}

/** One of Rouse's cells, beside the best JavaScript peer and the best native runtime. */
export interface Standing {
  /** The workload, and the setting unless it is the ordinary one. */
  name: string;
  ours?: Cell;
  peer?: Cell;
  /** How many times as fast as that peer Rouse is. */
  ratio?: number;
  native?: Cell;
}

/** Whether a cell is a peer's, or Rouse's in the way that the manual teaches. */
function isOrdinary({ workload }: Comparison, { runtime, setting }: Cell): boolean {
  const { ordinary = setting }: Workload = workloads[workload];
  return !isOurs(runtime) || setting === ordinary;
}

const isOurs = (runtime: string): boolean => runtime === SUBJECT || runtime === COMPILED;

/** The comparison with the compiled cells in place of the plain ones. */
function asCompiled(comparison: Comparison): Comparison {
  const cells = comparison.cells.filter(({ runtime }) => runtime !== SUBJECT);
  return {
    ...comparison,
    cells: cells.map((cell) => (cell.runtime === COMPILED ? { ...cell, runtime: SUBJECT } : cell)),
  };
}

/** Rouse's ordinary cell with this many workers, if it has one that worked. */
export function ordinaryCell(comparison: Comparison, workers: number): Cell | undefined {
  const cells = comparison.cells.filter((cell) => isOrdinary(comparison, cell));
  return fastest(cells, SUBJECT, workers);
}

/** The standing of each of Rouse's settings, the ordinary one first. */
export function standings(comparison: Comparison): Standing[] {
  const { workload, cells, workers } = comparison;
  const others = [...new Set(cells.map((cell) => cell.runtime))]
    .flatMap((runtime) => (isOurs(runtime) ? [] : (fastest(cells, runtime, workers) ?? [])))
    .sort((a, b) => summarize(a).median - summarize(b).median);
  const native = others.find(({ runtime }) => NATIVE.includes(runtime));
  const standing = (name: string, ours: Cell | undefined): Standing => {
    const [best] = others
      .flatMap((peer) => (NATIVE.includes(peer.runtime) ? [] : { peer, ratio: costRatio(peer, ours) }))
      .sort((a, b) => (a.ratio ?? 0) - (b.ratio ?? 0));
    return { name, ours, native, ...best };
  };
  const own = cells.filter((cell) => cell.runtime === SUBJECT && cell.workers === workers);
  const compiled = cells.filter((cell) => cell.runtime === COMPILED && isOrdinary(comparison, cell));
  return [
    standing(
      workload,
      own.find((cell) => isOrdinary(comparison, cell)),
    ),
    ...compiled.map((cell) => standing(`${workload} (compiled)`, cell)),
    ...own.flatMap((cell) => (isOrdinary(comparison, cell) ? [] : standing(`${workload} (${cell.setting})`, cell))),
  ];
}

/** For each metric, how many times as good as `peer` Rouse is. */
const leads: Record<Metric, (comparison: Comparison, peer: string) => number | undefined> = {
  speed: ({ cells, workers }, peer) => costRatio(fastest(cells, peer, workers), fastest(cells, SUBJECT, workers)),
  "best speed"({ cells, workers }, peer) {
    const ours = fastest(cells, SUBJECT, workers);
    const ratios = [1, workers].flatMap((count) => costRatio(fastest(cells, peer, count), ours) ?? []);
    return ratios.length === 0 ? undefined : Math.min(...ratios);
  },
  "speed-up"(comparison, peer) {
    const [ours, theirs] = [speedUp(comparison, SUBJECT), speedUp(comparison, peer)];
    return ours && theirs && ours / theirs;
  },
};

/** Every setting has to stay under a ceiling. */
function judgeCeiling({ cells }: Comparison, target: Ceiling): Verdict {
  const ours = cells.filter((cell) => cell.runtime === SUBJECT);
  if (ours.some((cell) => cell.error !== undefined)) return { target, state: "failed" };
  if (ours.length === 0) return { target, state: "not run" };
  const worst = Math.max(...ours.map((cell) => summarize(cell).median));
  return { target, state: worst <= target.atMost ? "met" : "missed", ratio: worst };
}

/** A verdict for each of the workload's targets. */
export function judge(whole: Comparison): Verdict[] {
  return workloads[whole.workload].targets.map((target: Target): Verdict => {
    const counts = (cell: Cell): boolean =>
      "atMost" in target ? cell.setting === (target.setting ?? cell.setting) : isOrdinary(whole, cell);
    const cells = (target.compiled ? asCompiled(whole) : whole).cells.filter(counts);
    const comparison = { ...whole, cells };
    if ("atMost" in target) return judgeCeiling(comparison, target);
    // The cell that failed might have been the peer's fastest, so the others prove nothing.
    const needed = cells.filter((cell) => cell.runtime === SUBJECT || target.peers.includes(cell.runtime));
    if (needed.some((cell) => cell.error !== undefined)) return { target, state: "failed" };
    const ratios = target.peers.flatMap((peer) => leads[target.metric ?? "speed"](comparison, peer) ?? []);
    if (ratios.length === 0) return { target, state: "not run" };
    const ratio = Math.min(...ratios);
    return { target, state: ratio >= target.ratio ? "met" : "missed", ratio };
  });
}

/** Why the run should end in failure: Rouse itself failed or, with `check`, a target is not shown to be met. */
export function problems(comparisons: Comparison[], check: boolean): string[] {
  const found = comparisons.flatMap((comparison) => {
    const { workload, cells } = comparison;
    if (cells.some((cell) => isOurs(cell.runtime) && cell.error !== undefined)) return `${workload}: Rouse failed.`;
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
