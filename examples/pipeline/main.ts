// Streams a text file through a stage on the pool, and prints each line with its number and digest, in order. Memory
// stays bounded however large the file is: npm run example -- pipeline [FILE]
import { createReadStream } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type Coroutine, run } from "rouse";
import { sink, stage } from "rouse/flow";
import { reader, writer } from "rouse/io";
import { Pool } from "rouse/pool";
import { printable } from "../word-count/report.js";
import { digest } from "./jobs.js";

const BATCH_LINES = 32;

function* digestFile(path: string, pool: Pool): Coroutine<void> {
  using input = reader(createReadStream(path));
  const output = writer(process.stdout);
  let count = 0;

  const batches = input.lines().chunks(BATCH_LINES);
  const digested = stage(batches, (lines) => pool.spawn(digest, lines), { concurrency: 8 });
  yield* sink(digested, (lines) =>
    output.write(lines.map((line) => `${String(++count).padStart(6)} ${printable(line)}\n`).join("")),
  );

  const jobs = pool.stats().workers.map((worker) => worker.jobs);
  yield* output.write(`${count} lines. Batches for each worker: ${jobs.join(", ")}.\n`);
  yield* output.flush();
}

const [given] = process.argv.slice(2);
// npm runs scripts in the package's folder, and says here where it was called.
const path = given
  ? resolve(process.env.INIT_CWD ?? ".", given)
  : fileURLToPath(new URL("../../../README.md", import.meta.url));
const pool = await Pool.start({ module: new URL("./jobs.js", import.meta.url) });
try {
  await run(digestFile(path, pool));
} catch (error) {
  const { code, message } = error as NodeJS.ErrnoException;
  // A reader such as head has seen enough.
  if (code !== "EPIPE") {
    console.error(`pipeline: ${printable(message)}`);
    process.exitCode = 1;
  }
} finally {
  await pool.close();
}
