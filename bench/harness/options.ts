// Reads the command line.
import { parseArgs } from "node:util";
import { type Workload, type WorkloadName, workloads } from "../workloads.js";
import type { Plan } from "./compare.js";
import { findRuntimes, NATIVE, SUBJECT } from "./runtime.js";

/** What the user asked for. */
export interface Options extends Plan {
  check: boolean;
  help: boolean;
  scaling: boolean;
  from?: string;
  against?: string;
  beside?: string;
  /** The files to write, by their format. */
  outputs: { json?: string; html?: string; svg?: string; markdown?: string };
}

/** A quick run warms up as long as a full one: with less, it times V8's compiler and a heap that is still growing. */
const WARM_UP = { warmupTime: 350, warmupIterations: 12 };

// A full row takes about 3 s and a quick one 1 s, starting its processes included.
const EFFORTS = {
  full: {
    rounds: 7,
    minRounds: 3,
    rowMs: 3000,
    slowestRowMs: 3900,
    effort: { ...WARM_UP, time: 90, iterations: 1 },
  },
  quick: {
    rounds: 3,
    minRounds: 1,
    rowMs: 400,
    effort: { ...WARM_UP, time: 50, iterations: 1 },
  },
  once: { rounds: 1, minRounds: 1, rowMs: 0, effort: { warmupTime: 0, warmupIterations: 0, time: 0, iterations: 1 } },
};

const REPORT = "bench-report.html";

const workloadNames = Object.keys(workloads) as WorkloadName[];

/** The text of `--help`. */
export function usage(): string {
  return `Usage: npm run bench -- [flags]

  --workloads A,B    any of ${workloadNames.join(", ")}
  --runtimes A,B     any of ${[...findRuntimes().keys()].join(", ")}
  --workers N        threads in each pool (default 2)
  --node PATH        the Node binary that runs the workloads (default: this one)
  --size FACTOR      multiplies each workload's size: 10 is ten times the usual (default 1)
  --quick            a rough run, by default of the main rows, which takes under a minute
  --once             one cold run of each, which checks the results and says nothing about speed
  --check            exit with 1 unless the targets of the chosen workloads and runtimes are met
  --timeout SECONDS  how long one process may take (default 60, times the size above 1)
  --scaling          Rouse alone, at the size and at ten times it: cost per operation may grow 2x
  --json FILE        save the run
  --against FILE     compare with a saved run
  --from FILE        print and draw a saved run, without measuring
  --html FILE        where the report goes (default ${REPORT})
  --svg FILE         write one chart of Rouse against the best peer
  --markdown FILE    write the table of Rouse against the best peer
  --beside FILE      put a saved run, as from another Node, beside this one in that table`;
}

/** Throws an error that names the mistake if `args` has one. */
export function parseOptions(args: string[]): Options {
  const { values } = parseArgs({
    args,
    options: {
      workloads: { type: "string", multiple: true },
      runtimes: { type: "string", multiple: true },
      workers: { type: "string" },
      node: { type: "string" },
      beside: { type: "string" },
      size: { type: "string" },
      timeout: { type: "string" },
      json: { type: "string" },
      against: { type: "string" },
      from: { type: "string" },
      html: { type: "string" },
      svg: { type: "string" },
      markdown: { type: "string" },
      scaling: { type: "boolean" },
      quick: { type: "boolean" },
      once: { type: "boolean" },
      check: { type: "boolean" },
      help: { type: "boolean", short: "h" },
    },
  });
  const refuse = (flag: keyof typeof values, others: (keyof typeof values)[], reason: string): void => {
    const other = others.find((name) => values[name] !== undefined);
    if (values[flag] !== undefined && other) throw new Error(`--${flag} ${reason}, so leave out --${other}.`);
  };
  refuse("once", ["check", "quick"], "takes no real timings");
  refuse(
    "from",
    ["workloads", "runtimes", "workers", "node", "size", "timeout", "quick", "once", "scaling"],
    "measures nothing",
  );
  refuse(
    "scaling",
    ["runtimes", "json", "against", "html", "svg", "markdown", "beside"],
    "only prints a table of Rouse alone",
  );
  if (values.beside !== undefined && values.markdown === undefined) throw new Error("--beside needs --markdown.");
  const {
    json,
    html = REPORT,
    svg,
    markdown,
    from,
    against,
    beside,
    node = process.execPath,
    scaling = false,
  } = values;
  const mode = values.once ? "once" : values.quick ? "quick" : "full";
  const scales = scaling ? [1, 10] : [1];
  const workers = positive("--workers", values.workers) ?? 2;
  if (!Number.isInteger(workers)) throw new Error(`--workers takes a whole number, not "${values.workers}".`);
  const scale = positive("--size", values.size) ?? 1;
  const seconds = positive("--timeout", values.timeout) ?? 60 * Math.max(1, scale * Math.max(...scales));
  const found = findRuntimes();
  const targetPeersOnly = mode === "quick" && !values.workloads && !values.runtimes;
  const offered = [...found.keys()].filter((name) => !targetPeersOnly || !NATIVE.includes(name));
  const chosen = scaling ? [SUBJECT] : choose("runtime", values.runtimes, offered);
  return {
    ...EFFORTS[mode],
    mode,
    workloads:
      mode === "quick" && !values.workloads
        ? workloadNames.filter(isQuick)
        : choose("workload", values.workloads, workloadNames),
    targetPeersOnly,
    runtimes: new Map([...found].filter(([name]) => chosen.includes(name))),
    scales: scales.map((factor) => factor * scale),
    workers,
    // setTimeout fires at once for anything longer.
    timeoutMs: Math.min(seconds * 1000, 2 ** 31 - 1),
    check: values.check ?? false,
    help: values.help ?? false,
    scaling,
    from,
    against,
    beside,
    node,
    outputs: scaling ? {} : { json, html, svg, markdown },
  };
}

function isQuick(name: WorkloadName): boolean {
  const { quick = false }: Workload = workloads[name];
  return quick;
}

function choose<Name extends string>(kind: string, lists: string[] | undefined, valid: Name[]): Name[] {
  const names = lists?.flatMap((list) => list.split(",")).map((name) => name.trim()) ?? valid;
  const wrong = names.find((name) => !valid.includes(name as Name));
  if (wrong !== undefined) throw new Error(`There is no ${kind} "${wrong}". Choose from: ${valid.join(", ")}.`);
  return valid.filter((name) => names.includes(name));
}

function positive(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) throw new Error(`${flag} takes a number above zero, not "${text}".`);
  return value;
}
