// Which schedules are played: all those with few pre-emptions, depth first, as in Musuvathi and Qadeer, "Iterative
// Context Bounding for Systematic Testing of Multithreaded Programs" (PLDI 2007), and then random ones with any number.

import { lowestBit } from "./choose.js";
import { type Control, DIE, letter, Run, readLog } from "./control.js";
import type { Listing } from "./discover.js";
import type { Workers } from "./workers.js";

const DEFAULT_BOUND = 2;

export interface Limits {
  /** Replaces the scenario's own bound. */
  readonly bound?: number;
  /** The exhaustive search gives up after this many schedules. */
  readonly most: number;
  /** How many random schedules follow. */
  readonly runs: number;
  readonly seed: number;
}

export interface Report {
  /** Every schedule with up to this many pre-emptions passed. It is -1 if not even those with none were all played. */
  bound: number;
  /** How many schedules that bound has. */
  exhaustive: number;
  random: number;
  /** All that were played, with those of lower and unfinished bounds. */
  played: number;
  failure?: { problem: string; schedule: string };
}

/** Stops at the first schedule that fails. Lower bounds come first, so that it is a simple one. */
export async function explore(
  workers: Workers,
  listing: Listing,
  { bound, most, runs, seed }: Limits,
): Promise<Report> {
  const { control } = workers;
  const report: Report = { bound: -1, exhaustive: 0, random: 0, played: 0 };
  const problem = await workers.stage(listing, (play, scenario) => {
    for (let preemptions = 0; preemptions <= (bound ?? scenario.bound ?? DEFAULT_BOUND); preemptions++) {
      const before = report.played;
      let given: number | undefined = 0;
      for (; given !== undefined && report.played < most; given = backtrack(control)) {
        report.played++;
        const problem = play({ given, preemptions });
        if (problem !== undefined) return problem;
      }
      if (given !== undefined) break;
      report.bound = preemptions;
      report.exhaustive = report.played - before;
    }
    for (; report.random < runs; report.random++) {
      report.played++;
      const state = Math.imul(Math.imul(seed, 0x85ebca6b) + report.random + 1, 0x9e3779b1) || 1;
      const problem = play({ random: { state, odds: 1 << (report.random % 5) } });
      if (problem !== undefined) return problem;
    }
    return undefined;
  });
  if (problem === undefined) return report;
  // Threads that were unwound may have left the state of their modules in any condition.
  await workers.dismiss();
  return { ...report, failure: { problem, schedule: formatSchedule(control) } };
}

/** Plays one schedule, and gives each of its steps in words. */
export function replay(
  workers: Workers,
  listing: Listing,
  schedule: string,
): Promise<{ steps: string[]; problem?: string }> {
  const choices = parseSchedule(schedule);
  return workers.stage(listing, (play) => {
    workers.control.choices.set(choices);
    const problem = play({ given: choices.length, tracing: true });
    const steps = readLog(workers.control).filter(([kind]) => kind === "step");
    return { steps: steps.map(([, thread, { value }]) => `${letter(thread)}  ${value}`), problem };
  });
}

/** Changes the last choice that has an untried alternative, and says how many choices lead up to and include it. */
function backtrack({ run, choices, untried }: Control): number | undefined {
  for (let at = run[Run.Made] - 1; at >= 0; at--) {
    if (untried[at] === 0) continue;
    choices[at] = lowestBit(untried[at]);
    untried[at] &= untried[at] - 1;
    return at + 1;
  }
  return undefined;
}

/** As `a3b2xa`: thread a is chosen three times and b twice, then b dies, and a goes on. */
function formatSchedule({ run, choices }: Control): string {
  const letters = Array.from(choices.subarray(0, run[Run.Made]), letter).join("");
  return letters.replace(/(.)\1+/g, (same) => same[0] + same.length);
}

function parseSchedule(schedule: string): number[] {
  if (!/^([a-fx]\d{0,4})+$/.test(schedule)) throw new Error(`"${schedule}" is not a schedule, such as a3b2xa.`);
  const letters = schedule.replace(/(\D)(\d+)/g, (_, one, count) => one.repeat(Number(count)));
  return Array.from(letters, (one) => (one === "x" ? DIE : "abcdef".indexOf(one)));
}
