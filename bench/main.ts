// Compares Rouse with other runtimes: npm run bench -- --help
import { accessSync, constants, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { changes } from "./harness/against.js";
import { type Comparison, compare, enrol } from "./harness/compare.js";
import { type Options, parseOptions, usage } from "./harness/options.js";
import { drawChart, drawReport } from "./harness/report.js";
import { beginRun, type Run, readRun, versionOf } from "./harness/run.js";
import { growth } from "./harness/scaling.js";
import { formatComparison, formatMarkdown, formatTable, header, overview, tally } from "./harness/table.js";
import { problems } from "./harness/verdict.js";
import { buildRust } from "./support/rust.js";
import { workloads } from "./workloads.js";

function showProgress(step: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${step.slice(0, (process.stderr.columns || 80) - 1)}`);
}

const printHeader = (run: Run): void => console.log(header(run).join("\n"));
const printComparison = (comparison: Comparison): void => console.log(`\n${formatComparison(comparison)}`);

/** The options, and the saved runs that they name. */
interface Prepared {
  options: Options;
  from?: Run;
  against?: Run;
  beside?: Run;
}

/** Finds every mistake that it can before the minutes of measuring start. */
function prepare(args: string[]): Prepared {
  const options = parseOptions(args);
  if (options.help) return { options };
  versionOf(options.node);
  const [from, beside] = [options.from, options.beside].map((path) => (path === undefined ? path : readWhole(path)));
  const against = options.against === undefined ? undefined : readRun(options.against);
  if (from?.mode === "once" && options.check) throw new Error("--check needs real timings, which --once did not take.");
  for (const path of Object.values(options.outputs)) if (path !== undefined) checkWritable(path);
  return { options, from, against, beside };
}

function readWhole(path: string): Run {
  const run = readRun(path);
  const unknown = run.comparisons.find(({ workload }) => !Object.hasOwn(workloads, workload));
  if (unknown) throw new Error(`${path} has the workload "${unknown.workload}", which is gone. Use --against.`);
  return run;
}

function checkWritable(path: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    const existing = statSync(path || ".", { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new Error("it is a folder");
    accessSync(existing ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw new Error(`Cannot write "${path}": ${(error as Error).message}. Name another file.`);
  }
}

async function measure(options: Options): Promise<Run> {
  buildRust(options.runtimes, console.log);
  showProgress("loading the runtimes");
  const entrants = await enrol(options);
  const run = beginRun(options, entrants);
  showProgress("");
  printHeader(run);
  for await (const comparison of compare(options, entrants, showProgress)) {
    showProgress("");
    run.comparisons.push(comparison);
    if (!options.scaling) printComparison(comparison);
    else console.log(`Measured ${comparison.workload} at size ${comparison.size.toLocaleString("en")}.`);
  }
  return run;
}

/** Prints the final tables and writes the files. Returns why the run fails, if it does. */
function conclude(run: Run, { options: { outputs, check }, against, beside }: Prepared): string[] {
  console.log(`\n${formatTable(overview(run.comparisons))}\n\n${tally(run.comparisons)}`);
  const changed = against && changes(against, run);
  if (changed) {
    console.log(`\nAgainst a ${against.mode} run on ${header(against)[0]}`);
    console.log(`Machines drift, so see how the peers moved too.\n${formatTable(changed)}`);
  }
  for (const [path, text] of [
    [outputs.json, `${JSON.stringify(run)}\n`],
    [outputs.html, drawReport(run, changed)],
    [outputs.svg, drawChart(run)],
    [outputs.markdown, formatMarkdown(beside ? [run, beside] : [run])],
  ] as const) {
    if (path === undefined) continue;
    writeFileSync(path, text);
    console.log(`Wrote ${path}`);
  }
  return problems(run.comparisons, check);
}

function concludeScaling({ comparisons }: Run, { check }: Options): string[] {
  const grown = growth(comparisons);
  console.log(`\n${formatTable(grown.table)}`);
  return [...problems(comparisons, false), ...(check ? grown.problems : [])];
}

async function main(args: string[]): Promise<number> {
  let prepared: Prepared;
  try {
    prepared = prepare(args);
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${usage()}`);
    return 2;
  }
  const { options, from } = prepared;
  if (options.help) {
    console.log(usage());
    return 0;
  }
  if (from) {
    printHeader(from);
    from.comparisons.forEach(printComparison);
  }
  const run = from ?? (await measure(options));
  const found = options.scaling ? concludeScaling(run, options) : conclude(run, prepared);
  for (const problem of found) console.error(problem);
  return found.length > 0 ? 1 : 0;
}

process.exitCode = await main(process.argv.slice(2));
