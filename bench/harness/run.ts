// A whole run, as it is saved and read back.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { arch, availableParallelism, cpus, totalmem } from "node:os";
import { installedVersion } from "../support/installed.js";
import type { Cell, Comparison, Entrant, Plan } from "./compare.js";

const FORMAT = "rouse-bench 1";

/** Everything that the tables and charts are made from. */
export interface Run extends Pick<Plan, "mode" | "workers" | "rounds"> {
  format: typeof FORMAT;
  date: string;
  machine: string;
  node: string;
  runtimes: { name: string; version?: string; unavailable?: string }[];
  comparisons: Comparison[];
}

/** The version of a Node binary. Throws if it is none. */
export function versionOf(node: string): string {
  const version = spawnSync(node, ["--version"], { encoding: "utf8" }).stdout?.trim() ?? "";
  if (/^v\d+\./.test(version)) return version.slice(1);
  throw new Error(`--node takes the path of a Node binary, and "${node}" gives no version.`);
}

/** A run on this machine, with no comparisons yet. */
export function beginRun({ mode, workers, rounds, node }: Plan, entrants: Entrant[]): Run {
  const processor = `${cpus()[0]?.model.trim() ?? "unknown processor"}, ${availableParallelism()} cores`;
  return {
    format: FORMAT,
    date: new Date().toISOString(),
    machine: `${process.platform} ${arch()}, ${processor}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
    node: versionOf(node),
    mode,
    workers,
    rounds,
    runtimes: entrants.map(({ runtime: name, has }) => {
      const said = "value" in has ? has.value : undefined;
      return { name, version: said?.version ?? installedVersion(name), unavailable: said?.unavailable };
    }),
    comparisons: [],
  };
}

/** Throws an error that says what is wrong, unless `path` holds a saved run. */
export function readRun(path: string): Run {
  try {
    const run: Run = JSON.parse(readFileSync(path, "utf8"));
    if (run?.format !== FORMAT) throw new Error(`its "format" is not "${FORMAT}"`);
    if (!isWhole(run)) throw new Error("parts of it are missing or damaged");
    return run;
  } catch (error) {
    const reason = error instanceof SyntaxError ? "it is not JSON" : (error as Error).message;
    throw new Error(`${path} is not a saved run: ${reason}. Save one with --json FILE.`);
  }
}

const areText = (...values: unknown[]): boolean => values.every((value) => typeof value === "string");
const areNumbers = (values: number[]): boolean => isListOf(values, Number.isFinite) && values.length > 0;
const isListOf = <T>(list: T[], isRight: (item: T) => boolean): boolean =>
  Array.isArray(list) && list.every((item) => item !== null && isRight(item));

function isWhole(run: Run): boolean {
  return (
    areText(run.date, run.machine, run.node) &&
    ["full", "quick", "once"].includes(run.mode) &&
    areNumbers([run.workers, run.rounds]) &&
    isListOf(run.runtimes, ({ name }) => areText(name)) &&
    isListOf(
      run.comparisons,
      ({ workload, size, workers, cells }) =>
        areText(workload) && areNumbers([size, workers]) && isListOf(cells, isCell),
    )
  );
}

function isCell({ runtime, setting, workers, rounds, error }: Cell): boolean {
  const hasOutcome = error === undefined ? rounds?.length > 0 : areText(error);
  return areText(runtime, setting) && areNumbers([workers]) && isListOf(rounds, areNumbers) && hasOutcome;
}
