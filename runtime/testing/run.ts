// One run of a future under `checkFuture`. It goes in steps, so that a drop can come between any two. A step is the
// first of these that is possible: a poll that a wake asked for, a tick of the other tasks, spurious polls, a turn of
// the event loop that brings news, the next event, the next timer, and a wait in real time.
//
// The world thus moves only while the future is at rest. So spurious polls cannot change what a correct future sees,
// and one that counts the polls that it asked for itself gets no others.

import { host, setTimeout } from "#host";
import { Pending, type Pollable } from "../../src/future/poll.js";
import { performance } from "../host/real-clock.js";
import { type ContractError, contractError, type Fault, showError } from "./contract.js";
import { MockTask } from "./mock-task.js";
import { abridge, spellOutcome } from "./outcome.js";
import { Script, type Trial } from "./trial.js";

/** After this many steps with no rest, the future is taken to spin, and the world moves on without waiting for it. */
const SPIN_STEPS = 10_000;
/** The steps that cleanups and spawned tasks get after the future's end. */
const AFTERMATH_STEPS = 1000;
/** For each move of the world. A limit, since a spurious poll may itself ask for another poll. */
const SPURIOUS_POLLS = 2;
const STEPS_SHOWN = 12;

/** How a run treats its future. */
export interface Plan {
  /** Names the run in a message. */
  title: string;
  /** `"at once"` follows a poll, when nothing has changed. `"later"` follows an event, or is halfway to a timer. */
  spurious?: "at once" | "later";
  newWakers?: boolean;
  /** Where the clock starts, if not at 0. */
  startTime?: number;
  /** For a run with a drop, the outcome that the future has without one. */
  undropped?: string;
}

const turn = (): Promise<void> => new Promise((resolve) => host.nextTurn(resolve));
const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** A new future in a new world, and the steps that it has been through. */
export class Run<T> {
  readonly script = new Script();
  readonly mockTask: MockTask<T>;
  steps = 0;
  outcome: PromiseSettledResult<T> | undefined = undefined;
  /** How long it has waited in real time for news that came. */
  waitedMs = 0;
  private readonly log: string[] = [];
  private eventsDone = 0;
  private restlessSteps = 0;
  private spuriousLeft = SPURIOUS_POLLS;
  /** The timer that the clock has gone halfway to. */
  private approached: number | undefined = undefined;

  constructor(
    make: (trial: Trial) => Pollable<T>,
    readonly plan: Plan,
  ) {
    this.mockTask = new MockTask(() => make(this.script), { startTime: plan.startTime, watchesChildren: true });
  }

  /** How far the world has come. */
  get moment(): string {
    const time = `at ${this.mockTask.clock.now()} ms`;
    const { length } = this.script.events;
    return length === 0 ? time : `${time}, after ${this.eventsDone} of ${length} events`;
  }

  /** Steps until the future finishes, nothing can wake it within `waitMs` of real time, or it has had `most` steps. */
  async play(most: number, waitMs: number): Promise<"finished" | "stuck" | "cut off"> {
    for (; this.outcome === undefined; this.steps++) {
      if (this.steps === most) return "cut off";
      if (++this.restlessSteps > SPIN_STEPS) await this.moveOnRegardless();
      const stepped = this.stepInside() || (await this.stepOutside(waitMs));
      this.checkFaults();
      if (!stepped) return "stuck";
    }
    return "finished";
  }

  drop(): void {
    this.log.push("drop");
    this.mockTask.drop();
    this.checkFaults();
  }

  /**
   * Lets all that is still to happen do so, for `lingerMs` of real time too, and sees that none of it is the future's.
   */
  async checkNothingLeft(lingerMs: number): Promise<void> {
    const { mockTask } = this;
    const end = mockTask.ending === "dropped" ? "was dropped" : "finished";
    const [time] = mockTask.timers;
    if (time !== undefined) {
      if (mockTask.beganTimer) this.checkMeantToFinish(`set a timer for ${time} ms`);
      throw this.error({ rule: "timer-left", what: `The future ${end}, and left a timer set for ${time} ms.` });
    }
    for (let steps = 0; steps < AFTERMATH_STEPS || this.eventsDone < this.script.events.length; steps++) {
      if (mockTask.busy && steps < AFTERMATH_STEPS) mockTask.executor.tick();
      else if (!((await this.awaitNews(0)) || this.nextEvent() || this.nextTimer())) break;
    }
    if (lingerMs > 0) await pause(lingerMs);
    this.checkFaults();
    if (mockTask.wokenAfterEnd) {
      if (mockTask.polls === 1) this.checkMeantToFinish("arranged a wake");
      throw this.error({
        rule: "wake-left",
        what: `The future's waker was woken after it ${end}, so something still held on to it.`,
      });
    }
  }

  /** A poll that begins a wait and then returns nothing has most likely left out `return Pending`. */
  private checkMeantToFinish(began: string): void {
    if (this.outcome?.status !== "fulfilled" || this.outcome.value !== undefined) return;
    const what = `The future ${began} and returned undefined from the same poll, which finished it. Is return Pending missing?`;
    throw this.error({ rule: "no-pending", what });
  }

  /** Calls the checks that the test has added for the way in which this run has ended. */
  async checkAfter(): Promise<void> {
    const name = this.outcome === undefined ? "afterDrop" : "afterFinish";
    for (const check of this.script.checks[name]) await this.expect(name, check);
  }

  /** Calls a check of the test's own. */
  async expect(name: string, check: () => unknown): Promise<void> {
    try {
      await check();
    } catch (cause) {
      throw this.error({ rule: "expectation", what: `The ${name} check failed: ${showError(cause)}`, cause });
    }
  }

  /** Leaves nothing running, however the run went. */
  close(): void {
    if (this.mockTask.ending === undefined) this.mockTask.drop();
    this.mockTask.executor.shutdown();
  }

  error(fault: Fault): ContractError {
    const steps = this.log.length > STEPS_SHOWN ? ["…", ...this.log.slice(-STEPS_SHOWN)] : this.log;
    return contractError(fault, [`Run: ${this.plan.title}`, `Steps: ${steps.join("; ")}`]);
  }

  private checkFaults(): void {
    const fault = this.mockTask.faults.find((each) => !this.isOrphanedFailure(each));
    if (fault !== undefined) throw this.error(fault);
  }

  /** A drop leaves nobody to catch what a joined task or a scope fails with, so that rightly goes to `onError`. */
  private isOrphanedFailure({ rule, cause }: Fault): boolean {
    if (this.mockTask.ending !== "dropped") return false;
    return rule === "unjoined-failure" || spellOutcome({ status: "rejected", reason: cause }) === this.plan.undropped;
  }

  private stepInside(): boolean {
    const { mockTask, plan } = this;
    if (mockTask.woken || mockTask.polls === 0) {
      this.poll("poll");
      if (plan.spurious === "at once") this.pollSpuriously();
    } else if (mockTask.busy) this.log.push("other tasks run");
    else if (plan.spurious === "later" && this.spuriousLeft > 0) this.pollSpuriously();
    else return false;
    // After a poll too, or a future that always wakes itself would starve the tasks that it waits for.
    mockTask.executor.tick();
    return true;
  }

  private pollSpuriously(): void {
    for (; this.spuriousLeft > 0 && !this.mockTask.woken && this.outcome === undefined; this.spuriousLeft--) {
      this.poll("spurious poll");
    }
  }

  private async stepOutside(waitMs: number): Promise<boolean> {
    this.restlessSteps = 0;
    this.spuriousLeft = SPURIOUS_POLLS;
    return (await this.awaitNews(0)) || this.nextEvent() || this.nextTimer() || (await this.awaitNews(waitMs));
  }

  private async moveOnRegardless(): Promise<void> {
    await turn();
    if (!this.nextEvent()) this.mockTask.advanceTo(this.mockTask.clock.now() + 1);
  }

  private poll(kind: string): void {
    try {
      const value = this.mockTask.poll(this.plan.newWakers === true);
      if (value !== Pending) this.outcome = { status: "fulfilled", value };
    } catch (reason) {
      this.outcome = { status: "rejected", reason };
    }
    this.log.push(`${kind} ${this.outcome === undefined ? "returned Pending" : abridge(spellOutcome(this.outcome))}`);
  }

  private nextEvent(): boolean {
    const event = this.script.events[this.eventsDone];
    if (event === undefined) return false;
    const name = `event ${++this.eventsDone}`;
    this.log.push(name);
    try {
      this.mockTask.inTask(event);
    } catch (cause) {
      throw this.error({ rule: "expectation", what: `The test's ${name} threw: ${showError(cause)}`, cause });
    }
    return true;
  }

  private nextTimer(): boolean {
    const { clock, executor } = this.mockTask;
    const deadline = executor.nextDeadline;
    if (deadline === undefined) return false;
    const halfway = this.plan.spurious === "later" && deadline !== this.approached;
    const time = halfway ? (clock.now() + deadline) / 2 : deadline;
    this.approached = deadline;
    this.log.push(`clock at ${time} ms`);
    this.mockTask.advanceTo(time);
    return true;
  }

  /** Gives the event loop a turn, or as many as fit in `ms`, and says whether that woke the future or another task. */
  private async awaitNews(ms: number): Promise<boolean> {
    const { mockTask } = this;
    const start = performance.now();
    for (let waited = 0; ; waited = performance.now() - start) {
      await (waited === 0 ? turn() : pause(1));
      // Wakes from other threads arrive at a tick.
      if (mockTask.executor.tick() > 0 || (mockTask.woken && mockTask.ending === undefined)) break;
      if (waited >= ms) return false;
    }
    if (ms > 0) this.waitedMs += performance.now() - start;
    this.log.push("news from the event loop");
    return true;
  }
}
