// Counts the words under a directory on every core, then on one thread, and compares: npm start [-- DIR]
import { opendirSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { all, type Future, future, race, run } from "rouse";
import { Pool } from "rouse/pool";
import { countOnPool, countOnThisThread, type Tally } from "./jobs.js";
import { ProgressBar } from "./progress-bar.js";
import { describeTally, describeWorkers, printable } from "./report.js";

const USAGE = "Usage: npm start [-- DIR]. It counts the words under DIR, by default those of Node's type declarations.";
const DEFAULT_DIRECTORY = "node_modules/@types/node";
/** One count of those takes a tenth of a second, most of which each thread spends on warming up. */
const DEFAULT_ROUNDS = 30;

type Count = (progress: Int32Array) => Future<Tally>;

interface Timed {
  /** One for each round. */
  tallies: Tally[];
  ms: number;
}

function chooseDirectory(args: string[]): string {
  if (args.length > 1) throw new Error(`Give one directory, in quotes if its name has spaces. ${USAGE}`);
  // npm runs scripts in the package's folder, and keeps the folder that the user typed in as INIT_CWD.
  const path = args.length > 0 ? resolve(process.env.INIT_CWD ?? ".", args[0]) : resolve(DEFAULT_DIRECTORY);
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

async function timed(label: string, rounds: number, count: Count): Promise<Timed> {
  const progress = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  const onTerminal = process.stderr.isTTY && process.env.TERM !== "dumb";
  const started = performance.now();
  const work = all(Array.from({ length: rounds }, () => count(progress)));
  const tallies = await run(onTerminal ? race([work, new ProgressBar(label, progress)]) : work);
  return { tallies, ms: performance.now() - started };
}

async function timedOnPool(label: string, rounds: number, root: string): Promise<Timed & ReturnType<Pool["stats"]>> {
  const pool = await Pool.start({ module: new URL("./jobs.js", import.meta.url) });
  try {
    const result = await timed(label, rounds, (progress) => pool.spawn(countOnPool, root, progress));
    return { ...result, ...pool.stats() };
  } finally {
    await pool.close();
  }
}

async function main(root: string, rounds: number): Promise<void> {
  // The first pass has a pool of its own, so both timed passes start with a warm file cache and cold code.
  await timedOnPool("1/3 Warming the file cache", 1, root);
  const pooled = await timedOnPool("2/3 Counting on the pool", rounds, root);
  const single = await timed("3/3 Counting on one thread", rounds, (progress) =>
    future(countOnThisThread(root, progress)),
  );

  console.log([...describeTally(root, pooled.tallies[0]), "", ...describeWorkers(pooled.workers), ""].join("\n"));
  if (!isDeepStrictEqual(pooled.tallies, single.tallies)) {
    throw new Error("The pool and the single thread got different counts. Did the files change meanwhile?");
  }
  if (rounds > 1) console.log(`Each side counted the files ${rounds} times.`);
  console.log(`Pool: ${pooled.ms.toFixed(0)} ms, once started. One thread: ${single.ms.toFixed(0)} ms.`);
  console.log(`Speed-up: ${(single.ms / pooled.ms).toFixed(2)}x. Both counts agree.`);
}

try {
  const args = process.argv.slice(2);
  if (args[0] === "--help" || args[0] === "-h") console.log(USAGE);
  else await main(chooseDirectory(args), args.length > 0 ? 1 : DEFAULT_ROUNDS);
} catch (error) {
  console.error(`word-count: ${printable((error as Error).message)}`);
  process.exitCode = 1;
}
