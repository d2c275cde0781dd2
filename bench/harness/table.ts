// Lays out results as text.

import { type Ratio, type Workload, type WorkloadName, workloads } from "../workloads.js";
import type { Cell, Comparison } from "./compare.js";
import type { Run } from "./run.js";
import { costRatio, judge, ordinaryCell, speedUp, standings, summarize, type Verdict } from "./verdict.js";

type Format = (figure: number) => string;

/** Rows of text, of which the first has the headings. */
export type Table = string[][];

const MODES = {
  full: "",
  quick: "A quick run, so a rough one: short rounds and, unless others are named, only the main rows.",
  once: "One cold run of each, in one process for each runtime: it checks results and says nothing about speed.",
};

/** Where and how the figures are taken, a sentence or two to a line. */
export function header({ date, machine, node, runtimes, mode, workers, rounds }: Run): string[] {
  const present = runtimes.filter(({ unavailable }) => !unavailable);
  return [
    `Node ${node}, ${machine}, ${date.slice(0, 10)}.`,
    `Runtimes: ${present.map(({ name, version }) => (version ? `${name} ${version}` : name)).join(", ") || "none"}.`,
    ...runtimes.map(({ name, unavailable }) => (unavailable ? `${name} was left out: ${unavailable}` : "")),
    MODES[mode],
    `Workers per pool: ${workers}.${mode === "once" ? "" : ` Rounds: up to ${rounds}, each in a fresh process for every row.`}`,
    "A figure is the median over the rounds. Spread is the range of the middle half of the runs.",
    "Ratio is a row's cost over that of Rouse's ordinary row on as many workers, as the median of the ratios in each round: where a peer's is below 1, Rouse loses.",
  ].filter((line) => line !== "");
}

/** How a workload's figures are written. */
export function formatOf(workload: WorkloadName): Format {
  const { unit }: Workload = workloads[workload];
  return unit === "bytes" ? bytes : duration;
}

/** A cell's figure, if there is such a cell. */
function figureOf(cell: Cell | undefined, format: Format): string {
  if (cell === undefined) return "";
  return cell.error === undefined ? format(summarize(cell).median) : "FAILED";
}

const named = (cell: Cell | undefined, format: Format): string =>
  cell ? `${figureOf(cell, format)}, ${cell.runtime}` : "";

/** One row for each workload and each of Rouse's settings: Rouse, its best JavaScript peer and the native reference. */
export function overview(comparisons: Comparison[]): Table {
  const rows = comparisons.flatMap((comparison) => {
    const format = formatOf(comparison.workload);
    return standings(comparison).map(({ name, ours, peer, ratio, native }) => [
      name,
      workloads[comparison.workload].operation,
      figureOf(ours, format),
      named(peer, format),
      ratio ? times(ratio) : "",
      named(native, format),
    ]);
  });
  return [["Workload", "Per", "Rouse", "Best JavaScript peer", "Ratio", "Native reference"], ...rows];
}

/** The overviews of several runs in one table, with one native reference. */
function sideBySide(runs: Run[]): Table {
  const tables = runs.map(({ comparisons }) => new Map(overview(comparisons).map((row) => [row[0], row])));
  const [headings, ...rows] = [...new Set(tables.flatMap((table) => [...table.keys()]))].map((name) => {
    const found = tables.map((table) => table.get(name));
    const first = (column: number): string => found.find((row) => row?.[column])?.[column] ?? "";
    return [name, first(1), ...found.flatMap((row) => row?.slice(2, 5) ?? ["", "", ""]), first(5)];
  });
  for (const [index, { node }] of runs.entries()) headings[2 + 3 * index] = `Rouse on Node ${node.split(".")[0]}`;
  return [headings, ...rows];
}

/** One row for each target. */
export function targets(comparisons: Comparison[]): Table {
  const rows = comparisons.flatMap((comparison) =>
    judge(comparison).map((verdict) => [
      comparison.workload,
      ...describeVerdict(verdict, formatOf(comparison.workload)),
    ]),
  );
  return [["Workload", "Target", "Result"], ...rows];
}

/** How many of the targets are met. */
export function tally(comparisons: Comparison[]): string {
  const states = comparisons.flatMap(judge).map(({ state }) => state);
  const judged = states.filter((state) => state !== "not run");
  const rest = judged.length < states.length ? ` Left out, so not judged: ${states.length - judged.length}.` : "";
  return `Targets met: ${judged.filter((state) => state === "met").length} of ${judged.length}.${rest}`;
}

function padded(table: Table): Table {
  const widths = table[0].map((_, column) => Math.max(...table.map((cells) => cells[column].length)));
  return table.map((cells) => cells.map((text, column) => text.padEnd(widths[column])));
}

/** A table for the terminal. */
export function formatTable(table: Table): string {
  return padded(table)
    .map((cells) => cells.join("  ").trimEnd())
    .join("\n");
}

/** Where each run was made, and their overviews side by side, for the docs. */
export function formatMarkdown(runs: Run[]): string {
  const literal = (text: string): string => text.replace(/[\\|<*_`[]/g, "\\$&").replace(/\s+/g, " ");
  const [headings, ...rows] = padded(sideBySide(runs).map((cells) => cells.map(literal)));
  const rule = headings.map((text) => "-".repeat(text.length));
  const facts = [...new Set(runs.flatMap(header))].map((line) => `- ${literal(line)}`);
  return [...facts, "", ...[headings, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`), ""].join("\n");
}

/** One workload's rows, and its targets as met or missed. */
export function formatComparison(comparison: Comparison): string {
  const { workload, size, cells } = comparison;
  const { title, operation, baseline }: Workload = workloads[workload];
  const format = formatOf(workload);
  const heading = row("", `per ${operation}`, "spread", "ratio");
  return [
    `${workload}: ${title} (size ${size.toLocaleString("en")})`,
    cells.length > 0 ? heading : "  None of the chosen runtimes has this workload.",
    ...cells.map((cell) => formatCell(cell, nameOf(cell, baseline), ordinaryCell(comparison, cell.workers), format)),
    ...notes(comparison).map((note) => `  ${note}`),
  ].join("\n");
}

/** A workload's speed-ups and targets, one to a line. */
export function notes(comparison: Comparison): string[] {
  const verdicts = judge(comparison).map((verdict) => describeVerdict(verdict, formatOf(comparison.workload)));
  return [...formatSpeedUps(comparison), ...verdicts.map(([aim, result]) => `Target: ${aim}: ${result}`)];
}

function row(name: string, time: string, spread = "", ratio = ""): string {
  return `  ${name.padEnd(44)}${time.padStart(22)}${spread.padStart(22)}${ratio.padStart(9)}`.trimEnd();
}

/** A row's name. */
export function nameOf({ runtime, setting, workers }: Cell, withWorkers = false): string {
  const name = setting ? `${runtime} (${setting})` : runtime;
  return withWorkers ? `${name}, ${workers} ${workers === 1 ? "worker" : "workers"}` : name;
}

function formatCell(cell: Cell, name: string, ours: Cell | undefined, format: Format): string {
  if (cell.error !== undefined) return row(name, `FAILED: ${cell.error}`);
  const ratio = costRatio(cell, ours);
  return row(name, format(summarize(cell).median), spread(cell, format), ratio ? times(ratio) : "");
}

/** The range of the middle half of a cell's runs. */
export function spread(cell: Cell, format: Format): string {
  const { low, high } = summarize(cell);
  return `${format(low)} - ${format(high)}`;
}

function formatSpeedUps(comparison: Comparison): string[] {
  const figures = [...new Set(comparison.cells.map((cell) => cell.runtime))].flatMap((runtime) => {
    const ratio = speedUp(comparison, runtime);
    return ratio === undefined ? [] : `${runtime} ${times(ratio)}`;
  });
  return figures.length > 0 ? [`Speed-up on ${comparison.workers} workers: ${figures.join(", ")}`] : [];
}

function describeVerdict({ target, state, ratio }: Verdict, format: Format): [aim: string, result: string] {
  const figure = "atMost" in target ? `at most ${format(target.atMost)}` : describeRatio(target, format);
  const aim = target.compiled ? `compiled, ${figure}` : figure;
  if (ratio === undefined) return [aim, `not judged, as a row ${state === "failed" ? "failed" : "was left out"}`];
  return [aim, `${state === "met" ? "met" : "MISSED"}, at ${("atMost" in target ? format : times)(ratio)}`];
}

function describeRatio({ metric, ratio, peers }: Ratio, format: Format): string {
  const whom = peers.length > 2 ? `the best of ${peers.length} peers` : peers.join(" and ");
  if (metric === "speed-up") return `${ratio}x the speed-up of ${whom}`;
  return `${ratio}x as ${format === bytes ? "small" : "fast"} as ${whom}${metric === "best speed" ? " at its best" : ""}`;
}

function bytes(count: number): string {
  return count < 2 ** 20 ? `${count.toFixed(count < 10 ? 2 : 0)} B` : `${(count / 2 ** 20).toFixed(0)} MB`;
}

/** Rounds down, so that a near miss never prints as the target itself. */
export function times(ratio: number): string {
  if (ratio < 0.01) return `${ratio.toPrecision(1)}x`;
  return `${(Math.floor(ratio * 100) / 100).toFixed(2)}x`;
}

function duration(ns: number): string {
  const [value, unit] = ns < 1e3 ? [ns, "ns"] : ns < 1e6 ? [ns / 1e3, "µs"] : [ns / 1e6, "ms"];
  return `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
}
