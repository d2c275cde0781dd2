// Runs each compiled test file in a process of its own. Arguments choose the files whose path contains one of them,
// and --not=fragment leaves files out. With --compiled, they and the programs that they start use rouse/compile.
// Without such an argument the slow files are left out, and --slow runs just those.
import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";

const FILE_TIMEOUT_MS = 240_000;

const SLOW = [
  "verify/",
  "bench/",
  "cluster/tests/failures",
  "tests/browser",
  "tests/demo",
  "tests/game-vite",
  "tests/tools",
  "hundred-deaths",
  "gc-pressure",
];

const args = process.argv.slice(2);
const filters = args.flatMap((arg) => (arg === "--slow" ? SLOW : arg.startsWith("--") ? [] : arg));
const unwanted = args.flatMap((arg) => /^--not=(.+)/.exec(arg)?.[1] ?? []).concat(filters.length === 0 ? SLOW : []);
const files = readdirSync("dist", { recursive: true })
  .filter((file) => file.endsWith(".test.js"))
  .filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)))
  .filter((file) => !unwanted.some((fragment) => file.includes(fragment)))
  .sort();
if (files.length === 0) {
  console.error(`No test file has ${filters.join(" or ")} in its path.`);
  process.exit(1);
}

if (args.includes("--compiled")) {
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --import=${import.meta.resolve("rouse/compile/register")}`;
}

const totals = { passed: 0, failed: 0, skipped: 0 };

function record(file, error, output, ms) {
  const count = (label) => Number(output.match(new RegExp(`^ +${label}: +(\\d+)`, "m"))?.[1] ?? 0);
  const [total, passed, skipped] = ["Total", "Passed", "Skipped"].map(count);
  // A file that crashes, hangs at exit or runs nothing has failed, whatever uvu counted.
  const failed = Math.max(total - passed, error || total + skipped === 0 ? 1 : 0);
  totals.passed += passed;
  totals.failed += failed;
  totals.skipped += skipped;
  console.log(`${failed ? "FAIL" : "ok  "} ${file} (${passed} of ${total}, ${Math.round(ms)} ms)`);
  if (failed || skipped) console.log(output);
  if (error?.killed) console.log(`${file} did not exit within ${FILE_TIMEOUT_MS / 1000} s.`);
}

function runFile(file) {
  const started = performance.now();
  const options = { timeout: FILE_TIMEOUT_MS, maxBuffer: 2 ** 26 };
  return new Promise((resolve) => {
    execFile(process.execPath, ["--expose-gc", join("dist", file)], options, (error, stdout, stderr) => {
      resolve(record(file, error, stripVTControlCharacters(stdout + stderr), performance.now() - started));
    });
  });
}

const queue = files.values();
await Promise.all(
  Array.from({ length: Math.min(4, availableParallelism()) }, async () => {
    for (const file of queue) await runFile(file);
  }),
);
console.log(`\n${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 ? 1 : 0;
