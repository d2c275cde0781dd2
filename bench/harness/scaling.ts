// Whether the cost per operation holds at ten times the size.

import { type Workload, workloads } from "../workloads.js";
import type { Cell, Comparison } from "./compare.js";
import { formatOf, nameOf, type Table } from "./table.js";
import { costRatio, summarize } from "./verdict.js";

const LIMIT = 2;

/** `comparisons` come in pairs with the same rows: a workload at its size, and then at ten times that. */
export function growth(comparisons: Comparison[]): { table: Table; problems: string[] } {
  const table = [["Workload", "Row", "Size", "Cost", "Size", "Cost", "Growth", `Limit of ${LIMIT}x`]];
  const problems = new Set<string>();
  for (let pair = 0; pair < comparisons.length; pair += 2) {
    const [small, large] = comparisons.slice(pair, pair + 2);
    const { workload } = small;
    const { baseline }: Workload = workloads[workload];
    const columns = ({ size }: Comparison, cell: Cell): string[] => [
      size.toLocaleString("en"),
      cell.error === undefined ? formatOf(workload)(summarize(cell).median) : `FAILED: ${cell.error}`,
    ];
    for (const [index, cell] of small.cells.entries()) {
      const ratio = costRatio(large.cells[index], cell);
      const verdict = ratio ? [`${ratio.toFixed(2)}x`, ratio > LIMIT ? "MISSED" : "met"] : ["", "not judged"];
      if (ratio && ratio > LIMIT) problems.add(`${workload}: the cost per operation grows more than ${LIMIT}x.`);
      table.push([
        workload,
        nameOf(cell, baseline),
        ...columns(small, cell),
        ...columns(large, large.cells[index]),
        ...verdict,
      ]);
    }
  }
  return { table, problems: [...problems] };
}
