// Lays out results as text.
import { availableParallelism, cpus } from "node:os";
import type { Cell, Comparison, Plan } from "./compare.js";
import { SUBJECT } from "./runtime.js";
import { fastest, judge, summarize, type Verdict } from "./verdict.js";
import { workloads } from "./workloads.js";

/** Where and how the figures are taken. */
export function formatHeader({ workers, rounds }: Plan): string {
  return [
    `Node ${process.versions.node}, ${process.platform}, ${cpus()[0]?.model.trim()}, ${availableParallelism()} cores`,
    `Workers per pool: ${workers}. Rounds: ${rounds}, each in a fresh process for every row.`,
    "Spread is the range of the middle half of the runs. Ratio is time over Rouse's best: below 1, Rouse loses.",
  ].join("\n");
}

/** One workload's rows, and its targets as met or missed. */
export function formatComparison(comparison: Comparison): string {
  const { workload, size, cells } = comparison;
  const { title, operation } = workloads[workload];
  const ours = fastest(cells, [SUBJECT]);
  const heading = row("", `per ${operation}`, "spread", "ratio");
  return [
    `${workload}: ${title} (size ${size.toLocaleString("en")})`,
    cells.length > 0 ? heading : "  None of the chosen runtimes has this workload.",
    ...cells.map((cell) => formatCell(cell, ours)),
    ...judge(comparison).map(formatVerdict),
  ].join("\n");
}

function row(name: string, time: string, spread = "", ratio = ""): string {
  return `  ${name.padEnd(36)}${time.padStart(10)}${spread.padStart(22)}${ratio.padStart(9)}`.trimEnd();
}

function formatCell(cell: Cell, ours: number | undefined): string {
  const name = cell.setting ? `${cell.runtime} (${cell.setting})` : cell.runtime;
  if (cell.error !== undefined) return row(name, `FAILED: ${cell.error}`);
  const { median, low, high } = summarize(cell);
  return row(name, duration(median), `${duration(low)} - ${duration(high)}`, ours ? times(median / ours) : "");
}

function formatVerdict({ target, state, ratio }: Verdict): string {
  const aim = `  Target: ${target.ratio}x as fast as ${target.peers.join(" and ")}`;
  if (ratio !== undefined) return `${aim}: ${state === "met" ? "met" : "MISSED"}, at ${times(ratio)}`;
  return `${aim}: not judged, as a row ${state === "failed" ? "failed" : "was left out"}`;
}

/** Rounds down, so that a near miss never prints as the target itself. */
function times(ratio: number): string {
  return `${(Math.floor(ratio * 100) / 100).toFixed(2)}x`;
}

function duration(ns: number): string {
  const [value, unit] = ns < 1e3 ? [ns, "ns"] : ns < 1e6 ? [ns / 1e3, "µs"] : [ns / 1e6, "ms"];
  return `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
}
