// Runs a plan: one process at a time, with the runtimes taking turns, so that drift in the machine hits all alike.

import { type Workload, type WorkloadName, workloads } from "../workloads.js";
import type { Description, Effort, Measure, Reply } from "./child.js";
import { describe, type Isolation, measure } from "./isolate.js";
import { COMPILED, SUBJECT } from "./runtime.js";

/** What to compare, and how thoroughly. */
export interface Plan extends Isolation {
  workloads: WorkloadName[];
  /** The URL of each runtime's file, by its name. */
  runtimes: Map<string, string>;
  /** Leaves out of each workload the peers that its targets do not name. */
  targetPeersOnly?: boolean;
  /** Each multiplies each workload's usual size, and gives a comparison of its own. */
  scales: number[];
  workers: number;
  /** With "once", each runtime runs all of its workloads in one process. */
  mode: "full" | "quick" | "once";
  rounds: number;
  /** A row that has had `minRounds` and has taken `rowMs` sits out the remaining rounds. */
  minRounds: number;
  rowMs: number;
  /** A row that has taken this long stops even short of `minRounds`. */
  slowestRowMs?: number;
  effort: Effort;
}

/** How one runtime, with one setting and one number of workers, did on one workload. */
export interface Cell {
  runtime: string;
  setting: string;
  workers: number;
  /** For each round, the nanoseconds per operation of each timed run. */
  rounds: number[][];
  error?: string;
}

/** How every runtime did on one workload. */
export interface Comparison {
  workload: WorkloadName;
  size: number;
  /** How many workers the cells have, apart from the baselines, which have one. */
  workers: number;
  cells: Cell[];
}

/** A runtime of the plan, and what its file said. */
export interface Entrant {
  runtime: string;
  url: string;
  has: Reply<Description>;
}

interface Turn {
  cell: Cell;
  request: Measure;
  spentMs: number;
}

/** Loads each of the plan's runtimes in a process of its own. */
export async function enrol(plan: Plan): Promise<Entrant[]> {
  const entrants = [];
  for (const [runtime, url] of plan.runtimes) entrants.push({ runtime, url, has: await describe(url, plan) });
  return entrants;
}

/** Yields each comparison as soon as it is complete. */
export async function* compare(
  plan: Plan,
  entrants: Entrant[],
  onStart: (step: string) => void,
): AsyncGenerator<Comparison> {
  const heats = plan.workloads.map((workload) => plan.scales.map((scale) => lineUp(plan, entrants, workload, scale)));
  if (plan.mode === "once") {
    const turns = heats.flat().flatMap(({ turns }) => turns);
    for (const { runtime } of entrants) {
      onStart(`checking ${runtime}`);
      await take(
        turns.filter(({ cell }) => cell.runtime === runtime),
        plan,
      );
    }
    yield* heats.flat().map(({ comparison }) => comparison);
    return;
  }
  for (const [index, sizes] of heats.entries()) {
    const turns = sizes.flatMap(({ turns }) => turns);
    for (let round = 0; round < plan.rounds; round++) {
      // Every other round runs backwards, so that nobody is always first.
      for (const turn of round % 2 === 0 ? turns : turns.toReversed()) {
        const { cell, request, spentMs } = turn;
        const allowedMs = round >= plan.minRounds ? plan.rowMs : (plan.slowestRowMs ?? Infinity);
        if (cell.error !== undefined || (round > 0 && spentMs >= allowedMs)) continue;
        const place = `[${index + 1}/${heats.length}] ${request.workload}, round ${round + 1} of ${plan.rounds}`;
        onStart(`${place}: ${cell.runtime} ${cell.setting}`);
        const start = performance.now();
        await take([turn], plan);
        turn.spentMs += performance.now() - start;
      }
    }
    yield* sizes.map(({ comparison }) => comparison);
  }
}

/** An empty comparison, and the turns that fill it. */
function lineUp(plan: Plan, entrants: Entrant[], workload: WorkloadName, scale: number) {
  const { workers, effort, targetPeersOnly } = plan;
  const { size: usualSize, baseline, targets }: Workload = workloads[workload];
  const needed = [SUBJECT, COMPILED, ...targets.flatMap((target) => ("peers" in target ? target.peers : []))];
  const size = Math.max(1, Math.round(usualSize * scale));
  const comparison: Comparison = { workload, size, workers, cells: [] };
  const turns: Turn[] = [];
  for (const { runtime, url, has } of entrants) {
    if (targetPeersOnly && !needed.includes(runtime)) continue;
    if ("error" in has) {
      comparison.cells.push({ runtime, setting: "", workers, rounds: [], error: has.error });
      continue;
    }
    for (const { setting } of has.value.variants.filter((variant) => variant.workload === workload)) {
      for (const count of baseline && workers > 1 ? [1, workers] : [workers]) {
        const cell = { runtime, setting, workers: count, rounds: [] };
        comparison.cells.push(cell);
        turns.push({ cell, request: { url, workload, setting, size, workers: count, effort }, spentMs: 0 });
      }
    }
  }
  return { comparison, turns };
}

async function take(turns: Turn[], plan: Plan): Promise<void> {
  const replies = await measure(
    turns.map(({ request }) => request),
    plan,
  );
  for (const [index, reply] of replies.entries()) {
    const { cell } = turns[index];
    if ("error" in reply) cell.error = reply.error;
    else cell.rounds.push(reply.value);
  }
}
