import type { Pollable } from "../../src/future/poll.js";
import { show } from "../../src/util/checks.js";
import type { JobFunction } from "./types.js";
import type { RunningJob } from "./worker/running-job.js";

/** All that the pool knows of a portable job: it keeps a record in its slot, and may ask to be queued again. */
export interface PortableSpec {
  /** The size of the record. */
  readonly byteLength: number;
  run(job: RunningJob): Pollable<unknown>;
}

/** The key of a function's spec. It is registered, since under tsx a jobs module may have its own copy of Rouse. */
export const PORTABLE: unique symbol = /* @__PURE__ */ Symbol.for("rouse.portable");

/** The names of the functions among a module's exports, in order. */
function namesOf(exportSets: object[]): string[] {
  const functions = exportSets.flatMap(Object.entries).filter(([, value]) => typeof value === "function");
  return [...new Set(functions.map(([name]) => name))].sort();
}

/**
 * All that a thread which does not load the jobs must know of each: its name, and if it is portable its record's size.
 */
export type JobDescription = [name: string, recordBytes: number | undefined];

/** Describes the functions among a module's exports. */
export function describeJobs(exportSets: object[]): JobDescription[] {
  const { names, specs } = new JobRegistry(exportSets, undefined);
  return names.map((name, code) => [name, specs[code]?.byteLength]);
}

/** Exports that stand for the described ones, on a thread that never calls them. */
export function standIns(jobs: JobDescription[]): object {
  const standIn = (byteLength: number | undefined): object =>
    Object.assign(() => {}, byteLength === undefined ? {} : { [PORTABLE]: { byteLength } });
  return Object.fromEntries(jobs.map(([name, recordBytes]) => [name, standIn(recordBytes)]));
}

/** The job functions of a pool. Each thread loads them itself, so a job crosses threads as a number, never as text. */
export class JobRegistry {
  readonly names: string[];
  readonly functions: JobFunction[];
  /** For the functions that `portable` made. */
  readonly specs: (PortableSpec | undefined)[];
  /** Whether each is a generator function. */
  readonly areGenerators: boolean[];
  private byName = false;
  private last: { fn: unknown; code: number } = { fn: {}, code: 0 };
  private readonly codes = new Map<unknown, number>();

  /** `exportSets` has several entries if the module is loaded more than once, as by both `require` and `import`. */
  constructor(
    exportSets: object[],
    /** The URL of the jobs module, if there is one. */
    private readonly module: string | undefined,
    /** The names, if another thread has settled them already. */
    names?: string[],
  ) {
    const sets = exportSets as Record<string, unknown>[];
    this.names = names ?? namesOf(exportSets);
    this.functions = this.names.map((name, code) => {
      const versions = sets.map((set) => set[name]).filter((value) => typeof value === "function");
      for (const version of versions) this.codes.set(version, code);
      if (versions.length > 0) return versions[0] as JobFunction;
      throw new TypeError(`The pool has a job "${name}", but the worker has none. Give both the same jobs.`);
    });
    this.areGenerators = this.functions.map((fn) => Reflect.get(fn, Symbol.toStringTag) === "GeneratorFunction");
    this.specs = this.functions.map((fn) => Reflect.get(fn, PORTABLE));
  }

  /** From now on, a job may be given by its name. `builtIn` are the pool's own. */
  acceptNames(builtIn: object): void {
    this.byName = true;
    for (const [code, name] of this.names.entries()) if (!Object.hasOwn(builtIn, name)) this.codes.set(name, code);
  }

  /** The number of `fn`. `who` names the caller in the error for a function that is no job. */
  codeOf(fn: unknown, who: string): number {
    // Most calls name the same job as the last.
    if (fn !== this.last.fn) this.last = { fn, code: this.codes.get(fn) ?? this.refuse(fn, who) };
    return this.last.code;
  }

  private refuse(fn: unknown, who: string): never {
    if (this.byName) {
      const names = [...this.codes.keys()].filter((key) => typeof key === "string");
      throw new TypeError(`${who} takes the name of a job, not ${show(fn)}. This pool has: ${names.join(", ")}.`);
    }
    if (typeof fn === "string" && who !== "fork") {
      throw new TypeError(`${who} takes a job function, not ${show(fn)}. To call jobs by name, use Pool.startByName.`);
    }
    if (typeof fn !== "function") {
      throw new TypeError(`${who} takes a job function and its arguments, as in ${who}(fib, 30), not ${show(fn)}.`);
    }
    const start = who.startsWith("cluster.") ? "Cluster.connect" : "Pool.start";
    const source = this.module === undefined ? "the jobs module" : decodeURI(this.module.replace(/.*\//s, ""));
    if (this.module !== undefined && this.functions.some(({ name }) => name !== "" && name === fn.name)) {
      throw new TypeError(
        `${who}: ${source} exports "${fn.name}", but this is another function of that name. A test runner such as Vitest ` +
          `evaluates its own copy of the module. Pass that copy: import * as jobs from it, and write ${start}({ module, jobs }).`,
      );
    }
    throw new TypeError(
      `${who}: ${fn.name ? `"${fn.name}"` : "this function"} is not an export of ${source}. ` +
        "Workers can only run what that module exports." +
        (fn.name ? "" : ` If a test runner has evaluated its own copy of it, write ${start}({ module, jobs }).`),
    );
  }
}
