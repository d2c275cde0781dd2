// Draws a run: one chart for the docs, and a page that needs no other file.

import { type Workload, workloads } from "../workloads.js";
import type { Comparison } from "./compare.js";
import type { Run } from "./run.js";
import { SUBJECT } from "./runtime.js";
import { formatOf, header, nameOf, notes, overview, spread, type Table, tally, targets, times } from "./table.js";
import { standings, summarize } from "./verdict.js";

const escaped = (text: string): string => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

// The chart's measures, in pixels.
const [WIDTH, LEFT, RIGHT, TOP, ROW] = [900, 240, 620, 52, 18];

/** Rouse's ratio to the best JavaScript peer for each workload, as bars from 1x on a logarithmic axis. */
export function drawChart({ comparisons }: Run): string {
  const rows = comparisons.flatMap(standings);
  rows.sort((a, b) => (b.ratio ?? 0) - (a.ratio ?? 0));
  const powers = rows.map(({ ratio = 1 }) => Math.log2(ratio));
  const [low, high] = [Math.floor(Math.min(-1, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const x = (power: number): number => Math.round(LEFT + ((power - low) / (high - low)) * (RIGHT - LEFT));
  const height = TOP + rows.length * ROW + 10;
  const label = (left: number, y: number, anchor: string, text: string): string =>
    `<text x="${left}" y="${y}" text-anchor="${anchor}">${escaped(text)}</text>`;

  const step = Math.ceil((high - low) / 8);
  const ticks = Array.from({ length: high - low + 1 }, (_, index) => low + index).filter((power) => power % step === 0);
  const grid = ticks.map(
    (power) =>
      `<path d="M${x(power)} ${TOP - 4}V${height - 8}" stroke="${power === 0 ? "#555" : "#ddd"}"/>` +
      label(x(power), TOP - 9, "middle", power < 0 ? `1/${2 ** -power}` : `${2 ** power}x`),
  );
  const bars = rows.map(({ name: workload, peer, ratio }, index) => {
    const y = TOP + index * ROW;
    const name = label(LEFT - 10, y + 12, "end", workload);
    if (!peer || !ratio) return name + label(RIGHT + 12, y + 12, "start", "nothing to compare");
    const [kind, end] = [ratio < 1 ? "loss" : "win", x(powers[index])];
    const bar = `<rect class="${kind}" x="${Math.min(x(0), end)}" y="${y + 2}" width="${Math.abs(end - x(0)) || 1}" height="${ROW - 5}"/>`;
    return name + bar + label(RIGHT + 12, y + 12, "start", `${times(ratio)} ${nameOf(peer)}`);
  });
  const title = "The best JavaScript peer's cost over Rouse's: right of 1x Rouse wins, left of it Rouse loses";
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="${WIDTH}" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12" fill="#222">
<title>${escaped(title)}</title>
<style>.win { fill: #1f6fb5 } .loss { fill: #d9730d }</style>
<rect width="100%" height="100%" fill="#fff"/>
${[label(WIDTH / 2, 18, "middle", title), ...grid, ...bars].join("\n")}
</svg>
`;
}

function drawTable([headings, ...rows]: Table): string {
  const row = (tag: string, cells: string[]): string =>
    `<tr>${cells.map((text) => `<${tag}>${escaped(text)}</${tag}>`).join("")}</tr>`;
  return `<table>${row("th", headings)}${rows.map((cells) => row("td", cells)).join("\n")}</table>`;
}

function drawComparison(comparison: Comparison): string {
  const { workload, size, cells } = comparison;
  const { title, operation, baseline }: Workload = workloads[workload];
  const format = formatOf(workload);
  const longest = Math.max(...cells.map((cell) => (cell.error === undefined ? summarize(cell).median : 0)));
  const rows = cells.map((cell) => {
    const name = `<td>${escaped(nameOf(cell, baseline))}</td>`;
    if (cell.error !== undefined) return `<tr>${name}<td colspan="3">FAILED: ${escaped(cell.error)}</td></tr>`;
    const { median } = summarize(cell);
    const width = median > 0 ? ((100 * median) / longest).toFixed(1) : 0;
    const bar = `<div class="bar ${cell.runtime === SUBJECT ? "ours" : "peer"}" style="width: ${width}%"></div>`;
    return `<tr>${name}<td>${format(median)}</td><td>${spread(cell, format)}</td><td>${bar}</td></tr>`;
  });
  return `<h3>${escaped(`${workload}: ${title} (size ${size.toLocaleString("en")})`)}</h3>
<table class="bars"><tr><th style="width: 30%">Runtime</th><th style="width: 14%">Per ${escaped(operation)}</th><th style="width: 20%">Spread</th><th>Shorter is better</th></tr>
${rows.join("\n")}</table>
${notes(comparison)
  .map((note) => `<p>${escaped(note)}</p>`)
  .join("")}`;
}

/** The whole run as an HTML page, with the `changes` from a saved run if there are any. */
export function drawReport(run: Run, changes?: Table): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Rouse benchmarks</title>
<style>
body { font: 14px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 900px; margin: 2em auto; padding: 0 1em }
svg { max-width: 100% }
table { border-collapse: collapse; width: 100%; margin: 1em 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 3px 8px; border-bottom: 1px solid #e4e4e4 }
p { margin: 0.2em 8px }
.bars { table-layout: fixed }
.bar { height: 12px; min-width: 1px }
.ours { background: #1f6fb5 }
.peer { background: #aaa }
</style>
<h1>Rouse benchmarks</h1>
<ul>${header(run)
    .map((line) => `<li>${escaped(line)}</li>`)
    .join("")}</ul>
${drawChart(run)}
${drawTable(overview(run.comparisons))}
<h2>${tally(run.comparisons)}</h2>
${drawTable(targets(run.comparisons))}
${changes ? `<h2>Against the saved run</h2>${drawTable(changes)}` : ""}
<h2>Every row</h2>
${run.comparisons.map(drawComparison).join("\n")}
</html>
`;
}
