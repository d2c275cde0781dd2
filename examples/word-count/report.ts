// Turns results into lines that are safe to print.
import { relative } from "node:path";
import type { Tally } from "./jobs.js";
import { unpack } from "./words.js";

const TOP = 10;

const number = (value: number): string => value.toLocaleString("en");

/** Spells out control characters, with which a file's name could otherwise send commands to the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
}

/** The totals, the commonest words, and how much was skipped for each reason. */
export function describeTally(root: string, { files, guessed, words, skipped }: Tally): string[] {
  const ranked = unpack(words).sort(([a, timesA], [b, timesB]) => timesB - timesA || (a < b ? -1 : 1));
  const total = ranked.reduce((sum, [, times]) => sum + times, 0);
  const lines = [root, `Text files: ${number(files)}   Words: ${number(total)}   Different: ${number(ranked.length)}`];
  if (total > 0) lines.push("", "Commonest words");
  for (const [word, times] of ranked.slice(0, TOP)) lines.push(`${number(times).padStart(11)}  ${word}`);
  if (skipped.length > 0) lines.push("", "Skipped");
  for (const reason of new Set(skipped.map((one) => one.reason).sort())) {
    lines.push(
      describeGroup(
        root,
        reason,
        skipped.flatMap((one) => (one.reason === reason ? one.path : [])),
      ),
    );
  }
  if (guessed.length > 0)
    lines.push("", "Counted, but not UTF-8", describeGroup(root, "read as Windows-1252", guessed));
  return lines.map(printable);
}

function describeGroup(root: string, what: string, paths: string[]): string {
  const example = `${relative(root, paths[0]) || "."}${paths.length > 1 ? ", ..." : ""}`;
  return `${number(paths.length).padStart(11)}  ${what} (${example})`;
}

/** What each worker did. */
export function describeWorkers(workers: readonly { jobs: number; steals: number }[]): string[] {
  const row = (...cells: string[]): string => cells.map((cell) => cell.padStart(11)).join("");
  const rows = workers.map(({ jobs, steals }, index) => row(number(index), number(jobs), number(steals)));
  return [row("Worker", "Jobs", "Steals"), ...rows];
}
