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

/** The job functions of a pool. Each thread loads them itself, so a job crosses threads as a number, never as text. */
export class JobRegistry {
  readonly names: string[];
  readonly functions: JobFunction[];
  /** For the functions that `portable` made. */
  readonly specs: (PortableSpec | undefined)[];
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
    const isJob = (name: string): boolean => sets.some((set) => typeof set[name] === "function");
    this.names = names ?? [...new Set(sets.flatMap(Object.keys))].filter(isJob).sort();
    this.functions = this.names.map((name, code) => {
      const versions = sets.map((set) => set[name]).filter((value) => typeof value === "function");
      for (const version of versions) this.codes.set(version, code);
      if (versions.length > 0) return versions[0] as JobFunction;
      throw new TypeError(`The pool has a job "${name}", but the worker has none. Give both the same jobs.`);
    });
    this.specs = this.functions.map((fn) => Reflect.get(fn, PORTABLE));
  }

  /** The number of `fn`. `who` names the caller in the error for a function that is no job. */
  codeOf(fn: unknown, who: string): number {
    const code = this.codes.get(fn);
    if (code !== undefined) return code;
    if (typeof fn !== "function") {
      throw new TypeError(`${who} takes a job function and its arguments, as in ${who}(fib, 30), not ${show(fn)}.`);
    }
    const source = this.module === undefined ? "the jobs module" : decodeURI(this.module.replace(/.*\//s, ""));
    if (this.module !== undefined && this.functions.some(({ name }) => name !== "" && name === fn.name)) {
      throw new TypeError(
        `${who}: ${source} exports "${fn.name}", but this is another function of that name. A test runner such as Vitest ` +
          "evaluates its own copy of the module. Give the pool that copy: import * as jobs from it, and write Pool.start({ module, jobs }).",
      );
    }
    throw new TypeError(
      `${who}: ${fn.name ? `"${fn.name}"` : "this function"} is not an export of ${source}. ` +
        "Workers can only run what that module exports." +
        (fn.name ? "" : " If a test runner has evaluated its own copy of it, write Pool.start({ module, jobs })."),
    );
  }
}
