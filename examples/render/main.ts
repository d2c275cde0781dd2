// Draws a picture on every core: npm run example -- render [FILE]
// One band of it is far dearer than the rest. Nobody says where, or picks a chunk size: stealing evens out the work.
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { encode } from "fast-png";
import { Pool } from "rouse/pool";
import { CHANNELS, HEIGHT, WIDTH } from "./fractal.js";
import { type Canvas, drawRows } from "./jobs.js";
import { report } from "./report.js";

const USAGE = "Usage: npm run example -- render [FILE]. It writes a PNG to FILE, by default render.png.";

async function render(file: string): Promise<void> {
  const canvas: Canvas = {
    pixels: new Uint8ClampedArray(new SharedArrayBuffer(WIDTH * HEIGHT * CHANNELS)),
    costs: new Uint32Array(new SharedArrayBuffer(HEIGHT * Uint32Array.BYTES_PER_ELEMENT)),
    painters: new Uint32Array(new SharedArrayBuffer(HEIGHT * Uint32Array.BYTES_PER_ELEMENT)),
  };
  const pool = await Pool.start({ module: new URL("./jobs.js", import.meta.url) });
  await pool.forRange(drawRows, HEIGHT, canvas);
  const { workers } = pool.stats();
  await pool.close();

  writeFileSync(file, encode({ width: WIDTH, height: HEIGHT, channels: CHANNELS, data: canvas.pixels }));
  console.log(`${report(canvas, workers)}\n\nWrote ${file}`);
}

try {
  const [file = "render.png", ...extra] = process.argv.slice(2);
  if (file === "--help" || file === "-h") console.log(USAGE);
  else if (extra.length > 0) throw new Error("Give one file, in quotes if its name has spaces.");
  // npm runs scripts in the package's folder, and keeps the folder that the user typed in as INIT_CWD.
  else await render(resolve(process.env.INIT_CWD ?? ".", file));
} catch (error) {
  console.error(`render: ${(error as Error).message}\n${USAGE}`);
  process.exitCode = 1;
}
