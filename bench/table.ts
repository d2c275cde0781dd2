// Lays out results as text.
import { availableParallelism, cpus } from "node:os";
import type { Cell, Comparison, Plan } from "./compare.js";
import { SUBJECT } from "./runtime.js";
import { fastest, judge, speedUp, summarize, type Verdict } from "./verdict.js";
import { type Ratio, type Workload, workloads } from "./workloads.js";

type Format = (figure: number) => string;

/** Where and how the figures are taken. */
export function formatHeader({ workers, rounds }: Plan): string {
  return [
    `Node ${process.versions.node}, ${process.platform}, ${cpus()[0]?.model.trim()}, ${availableParallelism()} cores`,
    `Workers per pool: ${workers}. Rounds: ${rounds}, each in a fresh process for every row.`,
    "Spread is the range of the middle half of the runs.",
    "Ratio is time over Rouse's best on as many workers: below 1, Rouse loses.",
  ].join("\n");
}

/** One workload's rows, and its targets as met or missed. */
export function formatComparison(comparison: Comparison): string {
  const { workload, size, cells } = comparison;
  const { title, operation, baseline, unit }: Workload = workloads[workload];
  const format = unit === "bytes" ? bytes : duration;
  const heading = row("", `per ${operation}`, "spread", "ratio");
  return [
    `${workload}: ${title} (size ${size.toLocaleString("en")})`,
    cells.length > 0 ? heading : "  None of the chosen runtimes has this workload.",
    ...cells.map((cell) => formatCell(cell, nameOf(cell, baseline), fastest(cells, SUBJECT, cell.workers), format)),
    ...formatSpeedUps(comparison),
    ...judge(comparison).map((verdict) => formatVerdict(verdict, format)),
  ].join("\n");
}

function row(name: string, time: string, spread = "", ratio = ""): string {
  return `  ${name.padEnd(36)}${time.padStart(10)}${spread.padStart(22)}${ratio.padStart(9)}`.trimEnd();
}

function nameOf({ runtime, setting, workers }: Cell, withWorkers = false): string {
  const name = setting ? `${runtime} (${setting})` : runtime;
  return withWorkers ? `${name}, ${workers} ${workers === 1 ? "worker" : "workers"}` : name;
}

function formatCell(cell: Cell, name: string, ours: number | undefined, format: Format): string {
  if (cell.error !== undefined) return row(name, `FAILED: ${cell.error}`);
  const { median, low, high } = summarize(cell);
  return row(name, format(median), `${format(low)} - ${format(high)}`, ours ? times(median / ours) : "");
}

function formatSpeedUps(comparison: Comparison): string[] {
  const figures = [...new Set(comparison.cells.map((cell) => cell.runtime))].flatMap((runtime) => {
    const ratio = speedUp(comparison, runtime);
    return ratio === undefined ? [] : `${runtime} ${times(ratio)}`;
  });
  return figures.length > 0 ? [`  Speed-up on ${comparison.workers} workers: ${figures.join(", ")}`] : [];
}

function formatVerdict({ target, state, ratio }: Verdict, format: Format): string {
  const aim = `  Target: ${"atMost" in target ? `at most ${format(target.atMost)}` : describeRatio(target)}`;
  if (ratio !== undefined)
    return `${aim}: ${state === "met" ? "met" : "MISSED"}, at ${("atMost" in target ? format : times)(ratio)}`;
  return `${aim}: not judged, as a row ${state === "failed" ? "failed" : "was left out"}`;
}

function describeRatio({ metric, ratio, peers }: Ratio): string {
  return `${ratio}x ${metric === "speed-up" ? "the speed-up of" : "as fast as"} ${peers.join(" and ")}`;
}

function bytes(count: number): string {
  return `${count.toFixed(count < 10 ? 2 : 0)} B`;
}

/** Rounds down, so that a near miss never prints as the target itself. */
function times(ratio: number): string {
  return `${(Math.floor(ratio * 100) / 100).toFixed(2)}x`;
}

function duration(ns: number): string {
  const [value, unit] = ns < 1e3 ? [ns, "ns"] : ns < 1e6 ? [ns / 1e3, "µs"] : [ns / 1e6, "ms"];
  return `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
}
