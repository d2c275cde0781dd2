// Counts the words under a directory on every core, then on one thread, and compares: npm start [-- DIR]
import { opendirSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Future, future, race, run } from "rouse";
import { Pool } from "rouse/pool";
import { countOnPool, countOnThisThread, type Tally } from "./jobs.js";
import { ProgressBar } from "./progress-bar.js";
import { describeTally, describeWorkers, printable } from "./report.js";

const USAGE =
  "Usage: npm start [-- DIR]. It counts the words under DIR, by default those of the READMEs in node_modules.";

interface Timed {
  tally: Tally;
  ms: number;
}

function chooseDirectory(args: string[]): string {
  if (args.length > 1) throw new Error(`Give one directory, in quotes if its name has spaces. ${USAGE}`);
  // npm runs scripts in the package's folder, and keeps the folder that the user typed in as INIT_CWD.
  const path = args.length > 0 ? resolve(process.env.INIT_CWD ?? ".", args[0]) : resolve("node_modules");
  try {
    opendirSync(path).closeSync();
    return realpathSync.native(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") throw new Error(`There is no directory ${path}. ${USAGE}`);
    if (code === "ENOTDIR") throw new Error(`${path} is not a directory. Give the directory that holds the files.`);
    throw new Error(`Cannot read the directory ${path} (${code}).`);
  }
}

async function timed(label: string, count: (progress: Int32Array) => Future<Tally>): Promise<Timed> {
  const progress = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  const onTerminal = process.stderr.isTTY && process.env.TERM !== "dumb";
  const started = performance.now();
  const work = count(progress);
  const tally = await run(onTerminal ? race([work, new ProgressBar(label, progress)]) : work);
  return { tally, ms: performance.now() - started };
}

async function timedOnPool(label: string, root: string, suffix: string): Promise<Timed & ReturnType<Pool["stats"]>> {
  const pool = await Pool.start({ module: new URL("./jobs.js", import.meta.url) });
  try {
    const result = await timed(label, (progress) => pool.spawn(countOnPool, root, suffix, progress));
    return { ...result, ...pool.stats() };
  } finally {
    await pool.close();
  }
}

async function main(root: string, suffix: string): Promise<void> {
  // The first pass has a pool of its own, so both timed passes start with a warm file cache and cold code.
  await timedOnPool("1/3 Warming the file cache", root, suffix);
  const pooled = await timedOnPool("2/3 Counting on the pool", root, suffix);
  const single = await timed("3/3 Counting on one thread", (progress) =>
    future(countOnThisThread(root, suffix, progress)),
  );

  if (suffix !== "") console.log(`Each ${suffix} under`);
  console.log([...describeTally(root, pooled.tally), "", ...describeWorkers(pooled.workers), ""].join("\n"));
  if (!isDeepStrictEqual(pooled.tally, single.tally)) {
    throw new Error("The pool and the single thread got different counts. Did the files change meanwhile?");
  }
  console.log(`Pool: ${pooled.ms.toFixed(0)} ms, once started. One thread: ${single.ms.toFixed(0)} ms.`);
  console.log(`Speed-up: ${(single.ms / pooled.ms).toFixed(2)}x. Both counts agree.`);
}

try {
  const args = process.argv.slice(2);
  if (args[0] === "--help" || args[0] === "-h") console.log(USAGE);
  else await main(chooseDirectory(args), args.length > 0 ? "" : "README.md");
} catch (error) {
  console.error(`word-count: ${printable((error as Error).message)}`);
  process.exitCode = 1;
}
