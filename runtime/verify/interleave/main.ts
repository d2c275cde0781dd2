// The command line of `npm run interleave`.
import process from "node:process";
import { parseArgs } from "node:util";
import { withFault } from "../plant.js";
import { type Listing, listFaults, listScenarios } from "./discover.js";
import { explore, type Limits, replay } from "./explore.js";
import type { Fault } from "./scenario.js";
import { Workers } from "./workers.js";

const USAGE = `npm run interleave -- [names] [options]

  names              Only the scenarios, or the faults, whose name contains one of these
  --bound N          Try every schedule with up to N pre-emptions (default: each scenario's own)
  --most N           Give up trying them all after N schedules (default: no limit)
  --runs N           Then try N random schedules (default: 2000)
  --seed N           The seed of those (default: 1)
  --quick            The same as --most 500 --runs 100
  --faults           Plant each fault in a copy of the code, and expect it to be caught
  --replay SCHEDULE  Print the steps of one schedule of the named scenario, or fault
  --list             Print the names`;

const workers = new Workers();

/** Says whether all went well. */
async function main(): Promise<boolean> {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const texts = { bound: text, most: text, runs: text, seed: text, replay: text };
  const options = { ...texts, quick: flag, faults: flag, list: flag, help: flag };
  const { values, positionals: names } = parseArgs({ options, allowPositionals: true });
  if (values.help) return say(true, USAGE);
  const limits: Limits = {
    bound: count("bound", values.bound),
    most: count("most", values.most) ?? (values.quick ? 500 : Infinity),
    runs: count("runs", values.runs) ?? (values.quick ? 100 : 2000),
    seed: count("seed", values.seed) ?? 1,
  };
  const scenarios = await listScenarios();
  const chosen = select<Listing | Fault>(values.faults ? await listFaults() : scenarios, names);
  if (values.list) return say(true, chosen.map(({ name }) => name).join("\n"));
  const schedule = values.replay;
  if (schedule !== undefined && chosen.length > 1) throw new Error("--replay needs the full name of one scenario.");

  let failed = 0;
  for (const item of chosen) {
    const fault = "caughtBy" in item ? item : undefined;
    const listing = scenarios.find(({ name }) => name === (fault?.caughtBy ?? item.name));
    if (listing === undefined) throw new Error(`${item.name}: there is no scenario named ${fault?.caughtBy}.`);
    const act = (target: Listing) => {
      if (schedule !== undefined) return showReplay(target, schedule);
      return fault ? showFault(fault, target, limits) : showScenario(target, limits);
    };
    if (!(await (fault ? withFault(fault, listing.url, (url) => act({ ...listing, url })) : act(listing)))) failed++;
  }
  if (schedule !== undefined) return failed === 0;
  const summary = `${chosen.length - failed} of ${chosen.length} ${values.faults ? "faults caught" : "scenarios passed"}`;
  return say(failed === 0, `\n${summary}, with seed ${limits.seed}`);
}

async function showScenario(listing: Listing, limits: Limits): Promise<boolean> {
  const { bound, exhaustive, random, played, failure } = await explore(workers, listing, limits);
  if (failure !== undefined) {
    const command = `npm run interleave -- ${listing.name} --replay ${failure.schedule}`;
    return say(false, `FAIL   ${listing.name}, at schedule ${played}\n  ${failure.problem}\n  ${command}`);
  }
  const reached = bound < 0 ? "no bound reached" : `bound ${bound}: all ${exhaustive} schedules`;
  return say(true, `ok     ${listing.name.padEnd(40)} ${reached}, and ${random} random`);
}

async function showFault({ name }: Fault, faulty: Listing, limits: Limits): Promise<boolean> {
  const { played, failure } = await explore(workers, faulty, limits);
  if (failure === undefined) return say(false, `MISSED ${name}, by ${faulty.name} in ${played} schedules`);
  const command = `npm run interleave -- --faults ${name} --replay ${failure.schedule}`;
  const [problem] = failure.problem.split("\n");
  return say(true, `caught ${name}, by ${faulty.name} at schedule ${played}\n  ${problem}\n  ${command}`);
}

async function showReplay(listing: Listing, schedule: string): Promise<boolean> {
  const { steps, problem } = await replay(workers, listing, schedule);
  return say(problem === undefined, [...steps, problem === undefined ? "ok" : `FAIL   ${problem}`].join("\n"));
}

/** A full name chooses only its owner. */
function select<T extends { name: string }>(all: T[], names: string[]): T[] {
  if (names.length === 0) return all;
  const chosen = names.flatMap((part) => {
    const matches = all.find(({ name }) => name === part) ?? all.filter(({ name }) => name.includes(part));
    if (Array.isArray(matches) && matches.length === 0) throw new Error(`No name contains "${part}". See --list.`);
    return matches;
  });
  return [...new Set(chosen)];
}

function count(option: string, value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (!/^\d{1,9}$/.test(value)) throw new Error(`--${option} takes a whole number from 0, not "${value}".`);
  return Number(value);
}

function say(verdict: boolean, text: string): boolean {
  console.log(text);
  return verdict;
}

main()
  .then((passed) => {
    process.exitCode = passed ? 0 : 1;
  })
  .catch((error) => {
    console.error(`${error}\n\n${USAGE}`);
    process.exitCode = 2;
  })
  .finally(() => workers.dismiss());
