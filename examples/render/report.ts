// Shows who stole what, as strips that run from the picture's top row to its bottom row.
import type { WorkerStats } from "rouse/pool";
import { HEIGHT } from "./fractal.js";
import type { Canvas } from "./jobs.js";

const COLUMNS = 48;
const ROWS_PER_COLUMN = HEIGHT / COLUMNS;
const BARS = " ▁▂▃▄▅▆▇█";

/** A strip of what the rows cost, then one for each worker with the rows that it drew. */
export function report({ costs, painters }: Canvas, workers: readonly WorkerStats[]): string {
  const dearest = Math.max(...costs);
  const costStrip = strip((y) => costs[y] / dearest);
  const lines = [
    line("", "top".padEnd(COLUMNS - "bottom".length).concat("bottom"), "Rows", "Jobs", "Steals"),
    line("Cost", costStrip),
  ];
  for (const [index, { jobs, steals }] of workers.entries()) {
    const drawn = strip((y) => Number(painters[y] === index));
    lines.push(line(`Worker ${index}`, drawn, painters.filter((painter) => painter === index).length, jobs, steals));
  }
  return lines.join("\n");
}

/** Each bar is as high as the mean of its rows' levels, which go from 0 to 1. */
function strip(level: (y: number) => number): string {
  return Array.from({ length: COLUMNS }, (_, column) => {
    let sum = 0;
    for (let row = 0; row < ROWS_PER_COLUMN; row++) sum += level(column * ROWS_PER_COLUMN + row);
    return BARS[Math.ceil((sum / ROWS_PER_COLUMN) * (BARS.length - 1))];
  }).join("");
}

function line(label: string, bars: string, ...figures: (string | number)[]): string {
  return label.padEnd(10) + bars + figures.map((figure) => String(figure).padStart(7)).join("");
}
