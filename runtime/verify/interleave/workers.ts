// The workers, and how the main thread has them play one schedule.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { chooseNext } from "./choose.js";
import {
  awaitTurn,
  buffersIn,
  DRIVER,
  type Entry,
  giveTurn,
  letter,
  MAX_THREADS,
  newControl,
  Order,
  Run,
  readLog,
  Status,
} from "./control.js";
import { type Listing, loadScenario } from "./discover.js";
import type { Call, Outcome, Scenario } from "./scenario.js";

/** Only a loop without any atomic operation takes this long. */
const STUCK_MS = 60_000;

/** How the choices of one schedule are made. */
export interface Plan {
  /** How many choices are on the control block already. */
  given?: number;
  preemptions?: number;
  random?: { state: number; odds: number };
  tracing?: boolean;
}

/** Plays one schedule, and gives what went wrong, if anything did. */
export type Play = (plan: Plan) => string | undefined;

/** Workers that last from one scenario to the next. */
export class Workers {
  readonly control = newControl();
  readonly #workers: Worker[] = [];

  /** Assigns a worker to each thread of the scenario while `use` runs. */
  async stage<T>({ url, name }: Listing, use: (play: Play, scenario: Scenario) => T): Promise<T> {
    const scenario = await loadScenario(url, name);
    if (scenario.threads.length > MAX_THREADS) throw new RangeError(`${name}: use at most ${MAX_THREADS} threads.`);
    const shared = scenario.setup();
    const memory = buffersIn(shared).map((buffer) => new Uint8Array(buffer));
    const initial = memory.map((bytes) => bytes.slice());
    await Promise.all(scenario.threads.map((_, index) => this.#position(index, { url, name, shared })));
    const result = use((plan) => {
      for (const [i, bytes] of memory.entries()) bytes.set(initial[i]);
      return this.#play(scenario, shared, plan);
    }, scenario);
    for (const index of scenario.threads.keys()) this.#order(Order.Leave, index);
    return result;
  }

  /** Ends the workers. The next scenario gets new ones. */
  async dismiss(): Promise<void> {
    await Promise.all(this.#workers.splice(0).map((worker) => worker.terminate()));
  }

  async #position(index: number, part: object): Promise<void> {
    const workerData = { control: this.control, index };
    this.#workers[index] ??= new Worker(new URL("./worker.js", import.meta.url), { workerData });
    this.#workers[index].postMessage(part);
    await once(this.#workers[index], "message");
  }

  #play(scenario: Scenario, shared: unknown, { given = 0, preemptions = -1, random, tracing }: Plan) {
    const { control } = this;
    const { run } = control;
    run.fill(0);
    control.status.fill(Status.Ready);
    run[Run.Given] = given;
    run[Run.PreemptionsLeft] = preemptions;
    run[Run.DeathsLeft] = scenario.deaths ?? 1;
    run[Run.Random] = random?.state ?? 0;
    run[Run.Odds] = random?.odds ?? 0;
    run[Run.Tracing] = tracing ? 1 : 0;
    const first = chooseNext(control, scenario, DRIVER);
    if (first !== DRIVER) this.#order(Order.Play, first);

    const problem = judge(scenario, shared, control.status, readLog(control));
    // What threads log as they unwind is no part of the schedule.
    const logged = run[Run.Logged];
    for (const index of scenario.threads.keys()) if (control.inside[index]) this.#order(Order.Unwind, index);
    run[Run.Logged] = logged;
    return problem;
  }

  #order(order: Order, index: number): void {
    this.control.run[Run.Order] = order;
    giveTurn(this.control, index);
    if (!awaitTurn(this.control, DRIVER, STUCK_MS)) throw new Error("A thread is stuck between two atomic operations.");
  }
}

function judge(scenario: Scenario, shared: unknown, status: Int32Array, log: Entry[]): string | undefined {
  const failure = log.find(([kind]) => kind === "failure");
  if (failure !== undefined) return String(failure[2].value);
  const ends = scenario.threads.map((_, thread) =>
    status[thread] === Status.Returned ? "returned" : status[thread] === Status.Died ? "died" : "asleep",
  );
  const lost = ends.findIndex((end, thread) => end === "asleep" && !scenario.maySleep?.includes(thread));
  if (lost >= 0) return `lost wake-up: thread ${letter(lost)} sleeps, and nobody is left to wake it`;
  try {
    scenario.check?.(shared, outcomeOf(ends, log));
    return undefined;
  } catch (error) {
    return error instanceof Error ? error.message : String(error);
  }
}

function outcomeOf(ends: Outcome["ends"], log: Entry[]): Outcome {
  const results: unknown[] = ends.map(() => undefined);
  const notes: unknown[] = [];
  const history: Call[] = [];
  const open: Call[] = [];
  for (const [time, [kind, thread, { name = "", value }]] of log.entries()) {
    if (kind === "result") results[thread] = value;
    else if (kind === "note") notes.push(value);
    else if (kind === "return") Object.assign(open[thread], { end: time, result: value });
    else if (kind === "call") {
      open[thread] = { thread, name, argument: value, start: time, end: Infinity };
      history.push(open[thread]);
    }
  }
  return { ends, results, notes, history };
}
