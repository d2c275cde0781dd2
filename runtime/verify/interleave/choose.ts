// The scheduling decision. Whichever thread holds the turn makes it, so going on with the same thread costs nothing.
import { type Control, DIE, DRIVER, letter, Run, Status, writeLog } from "./control.js";
import type { Scenario } from "./scenario.js";

const MAX_STEPS = 2000;
/** A random schedule stops a mortal thread at one of its switch points in this many. */
const DEATH_ODDS = 32;

/** Who gets the turn after `current`. It is the driver once the schedule is over. */
export function chooseNext(control: Control, scenario: Scenario, current: number): number {
  const { run, status, choices, untried } = control;
  const runnable = runnableThreads(control, scenario.threads.length);
  if (runnable === 0) return DRIVER;
  const at = run[Run.Made];
  const { maxSteps = MAX_STEPS, mortal } = scenario;
  if (at >= Math.min(maxSteps, choices.length)) return fail(control, current, `livelock: no end after ${at} steps`);

  const running = current !== DRIVER && status[current] === Status.Ready;
  const alive = current !== DRIVER && status[current] < Status.Returned;
  const death = alive && run[Run.DeathsLeft] > 0 && mortal?.includes(current) ? 1 << DIE : 0;
  const threads = running && run[Run.PreemptionsLeft] === 0 ? 1 << current : runnable;
  if (at >= run[Run.Given]) {
    const usual = running ? current : lowestBit(threads);
    choices[at] = run[Run.Random] === 0 ? usual : draw(run, threads, death, running ? current : undefined);
    untried[at] = (threads | death) & ~(1 << choices[at]);
  }
  const choice = choices[at];
  if (((threads | death) & (1 << choice)) === 0) {
    return fail(control, current, `the schedule does not fit the scenario: step ${at} cannot be ${letter(choice)}`);
  }
  run[Run.Made]++;

  if (choice !== DIE) {
    if (running && choice !== current) run[Run.PreemptionsLeft]--;
    return choice;
  }
  run[Run.DeathsLeft]--;
  status[current] = Status.Died;
  if (run[Run.Tracing]) writeLog(control, "step", current, { value: "stops for good" });
  return chooseNext(control, scenario, current);
}

export function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

/** As bits. Nappers, and after them spinners, run only if nobody else can. */
function runnableThreads({ status, awaited }: Control, count: number): number {
  let [ready, napping, spinning] = [0, 0, 0];
  for (let thread = 0; thread < count; thread++) {
    const joined = status[thread] === Status.Joining && status[awaited[thread]] >= Status.Returned;
    if (status[thread] === Status.Ready || joined) ready |= 1 << thread;
    else if (status[thread] === Status.Napping) napping |= 1 << thread;
    else if (status[thread] === Status.Spinning) spinning |= 1 << thread;
  }
  return ready || napping || spinning;
}

function draw(run: Int32Array, threads: number, death: number, running: number | undefined): number {
  if (death !== 0 && below(run, DEATH_ODDS) === 0) return DIE;
  if (running !== undefined && below(run, run[Run.Odds]) !== 0) return running;
  for (;;) {
    const thread = below(run, DRIVER);
    if (threads & (1 << thread)) return thread;
  }
}

/** Marsaglia's xorshift. */
function below(run: Int32Array, limit: number): number {
  run[Run.Random] ^= run[Run.Random] << 13;
  run[Run.Random] ^= run[Run.Random] >>> 17;
  run[Run.Random] ^= run[Run.Random] << 5;
  return (run[Run.Random] >>> 8) % limit;
}

function fail(control: Control, thread: number, problem: string): number {
  writeLog(control, "failure", thread, { value: problem });
  return DRIVER;
}
