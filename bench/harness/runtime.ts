// What a file in runtimes/ provides, and how those files are found.
import { readdirSync } from "node:fs";
import type { WorkloadName } from "../workloads.js";

/** The runtime that the targets are for. */
export const SUBJECT = "rouse";

/** The same with its coroutines compiled, which has targets of its own. Every other runtime is a peer. */
export const COMPILED = "rouse-compiled";

/** The runtimes that are not JavaScript. They are a reference, and no peers to beat. */
export const NATIVE: readonly string[] = ["tokio", "rayon"];

/** What a workload is set up with. */
export interface Parameters {
  size: number;
  workers: number;
}

/** A workload that is ready to run. Only `run` is timed, many times over, and each result is checked. */
export interface Case {
  run(): number | PromiseLike<number>;
  /**
   * The figure per operation that the latest run found, which then counts instead of the time of `run`. It is in the
   * workload's `unit`, or else in nanoseconds, as when an outside process times itself.
   */
  figure?(): number;
  close?(): unknown;
}

/** Prepares a workload, for instance by starting a pool. */
export type Setup = (parameters: Parameters) => Case | Promise<Case>;

/**
 * A runtime file exports one of these as `runtime`, with the workloads that it can express. Where the best settings
 * depend on the machine, it gives several by name: each gets a row, and of a peer the fastest counts.
 */
export type Runtime = { [Name in WorkloadName]?: Setup | Record<string, Setup> };

/** What a file in runtimes/ exports. */
export interface RuntimeFile {
  runtime?: Runtime;
  /** By default, the version of the installed package with the file's name. */
  version?: string;
  /** Why it cannot run on this machine. It is then left out, which is no failure. */
  unavailable?: string;
}

/** The URL of each runtime file by its name, Rouse first. None is imported here, so none can bring the run down. */
export function findRuntimes(): Map<string, string> {
  const folder = new URL("../runtimes/", import.meta.url);
  const names = readdirSync(folder).flatMap((file) => /^([^.]+)\.js$/.exec(file)?.[1] ?? []);
  return new Map([SUBJECT, COMPILED, ...names.sort()].map((name) => [name, new URL(`${name}.js`, folder).href]));
}
