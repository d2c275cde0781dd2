// Sets a run beside a saved one.

import { type WorkloadName, workloads } from "../workloads.js";
import type { Cell } from "./compare.js";
import type { Run } from "./run.js";
import { findRuntimes } from "./runtime.js";
import { formatOf, nameOf, type Table } from "./table.js";
import { summarize } from "./verdict.js";

interface Row {
  workload: WorkloadName;
  name: string;
  size: number;
  cell: Cell;
}

function rowsOf({ comparisons }: Run): Map<string, Row> {
  const rows = comparisons.flatMap(({ workload, size, cells }) => {
    const withWorkers = cells.some((cell) => cell.workers !== cells[0].workers);
    return cells.map((cell) => ({ workload, size, cell, name: nameOf(cell, withWorkers) }));
  });
  return new Map(rows.map((row) => [`${row.workload} ${row.name}`, row]));
}

function figure(row: Row | undefined): string {
  if (!row || !Object.hasOwn(workloads, row.workload)) return "";
  return row.cell.error === undefined ? formatOf(row.workload)(summarize(row.cell).median) : "FAILED";
}

function change(before: Row | undefined, now: Row): string {
  if (!before) return "new";
  if (before.cell.error !== undefined || now.cell.error !== undefined) return "";
  const percent = Math.round((summarize(now.cell).median / summarize(before.cell).median - 1) * 100);
  return [
    Number.isFinite(percent) ? `${percent > 0 ? "+" : ""}${percent}%` : "",
    before.size === now.size ? "" : `(size was ${before.size})`,
    before.cell.workers === now.cell.workers ? "" : `(workers were ${before.cell.workers})`,
  ]
    .filter((part) => part !== "")
    .join(" ");
}

/** Each row's cost in both runs. A row that the flags of `run` merely left out is not listed as gone. */
export function changes(saved: Run, run: Run): Table {
  const [before, now, existing] = [rowsOf(saved), rowsOf(run), findRuntimes()];
  const wasNotChosen = ({ workload, cell }: Row): boolean =>
    (Object.hasOwn(workloads, workload) && !run.comparisons.some((one) => one.workload === workload)) ||
    (existing.has(cell.runtime) && !run.runtimes.some(({ name }) => name === cell.runtime));
  const gone = [...before].filter(([key, row]) => !now.has(key) && !wasNotChosen(row));
  return [
    ["Workload", "Row", "Before", "Now", "Change in cost"],
    ...[...now].map(([key, row]) => [
      row.workload,
      row.name,
      figure(before.get(key)),
      figure(row),
      change(before.get(key), row),
    ]),
    ...gone.map(([, row]) => [row.workload, row.name, figure(row), "", "gone"]),
  ];
}
