// Compares Rouse with other runtimes: npm run bench -- --help
import { type Comparison, compare } from "./compare.js";
import { type Options, parseOptions, usage } from "./options.js";
import { formatComparison, formatHeader } from "./table.js";
import { judge, problems } from "./verdict.js";

function showProgress(step: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${step.slice(0, (process.stderr.columns || 80) - 1)}`);
}

async function main(args: string[]): Promise<number> {
  let options: Options;
  try {
    options = parseOptions(args);
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${usage()}`);
    return 2;
  }
  if (options.help) {
    console.log(usage());
    return 0;
  }

  console.log(formatHeader(options));
  const comparisons: Comparison[] = [];
  for await (const comparison of compare(options, showProgress)) {
    showProgress("");
    console.log(`\n${formatComparison(comparison)}`);
    comparisons.push(comparison);
  }
  const verdicts = comparisons.flatMap(judge).filter(({ state }) => state !== "not run");
  console.log(`\nTargets met: ${verdicts.filter(({ state }) => state === "met").length} of ${verdicts.length}.`);

  const found = problems(comparisons, options.check);
  for (const problem of found) console.error(problem);
  return found.length > 0 ? 1 : 0;
}

process.exitCode = await main(process.argv.slice(2));
