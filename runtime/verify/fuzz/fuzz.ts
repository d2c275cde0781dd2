// Runs random coroutines compiled and plain, with a drop and an error at each suspension, and compares their logs.

import { runInNewContext } from "node:vm";
import type { compile } from "../../compile/compile.js";
import { type Program, Run, type Trial } from "./effects.js";
import { randomModule } from "./programs.js";

/** Later suspensions are mostly further rounds of the same loops. */
const MOST_DISTURBED = 40;
const HANG_MS = 10_000;

/** What a run of the fuzzer has tried, and the first difference if it found one. */
export interface Findings {
  programs: number;
  compiled: number;
  skipped: number;
  runs: number;
  difference?: string;
}

/** Tries the programs of `count` seeds, from `first` on. */
export async function fuzz(compiler: typeof compile, first: number, count: number): Promise<Findings> {
  const findings: Findings = { programs: 0, compiled: 0, skipped: 0, runs: 0 };
  for (let seed = first; seed < first + count && findings.difference === undefined; seed++) {
    const source = randomModule(seed);
    try {
      const { code, count, skipped } = compiler(source, `program-${seed}.js`);
      findings.programs++;
      findings.compiled += count;
      findings.skipped += skipped.length;
      const [plain, compiled] = [await load(source), await load(code)];
      // A wrong jump may well be an endless loop.
      runInNewContext("run()", { run: () => compare(plain, compiled, findings) }, { timeout: HANG_MS });
    } catch (error) {
      findings.difference = `Seed ${seed}: ${error}\n${source}`;
    }
  }
  return findings;
}

function load(code: string): Promise<Program> {
  const resolved = code.replace(/"rouse[\w/]*"/g, (name) => JSON.stringify(import.meta.resolve(JSON.parse(name))));
  return import(`data:text/javascript,${encodeURIComponent(resolved)}`);
}

function compare(plain: Program, compiled: Program, findings: Findings): void {
  const check = (trial: Trial): number => {
    const [expected, actual] = [new Run(plain, trial), new Run(compiled, trial)];
    if (expected.isRunaway) return 0;
    findings.runs++;
    const line = [...expected.log, ""].findIndex((text, index) => text !== (actual.log[index] ?? ""));
    if (line < 0) return expected.suspensions;
    const before = expected.log.slice(Math.max(0, line - 3), line).join("; ");
    throw new Error(
      `${JSON.stringify(trial)}: after "${before}" came "${actual.log[line]}", not "${expected.log[line]}"`,
    );
  };
  for (const as of ["task", "iterator"] as const) {
    const suspensions = Math.min(check({ as, disturb: "drop", at: -1 }), MOST_DISTURBED);
    for (let at = 0; at <= suspensions; at++)
      for (const disturb of ["drop", "error"] as const) check({ as, disturb, at });
  }
}
