import { host } from "#host";
import { type EventCountListener, listeners } from "../../../src/shared/wake/listener.js";
import type { Task } from "../../../src/task/task.js";
import { performance } from "../../host/real-clock.js";
import { Budget } from "../budget.js";
import { DeadlockError } from "../dump.js";
import type { Scheduler } from "../scheduler.js";
import { systemClock } from "../system-clock.js";
import { failAll, skipAhead } from "./stalled.js";

/** A thread can sleep on one word only, so with several event counts to mind it looks at the others this often. */
const OTHER_EVENT_COUNTS_MS = 1;

let neverNotified: Int32Array | undefined;

/** Ticks until `task` has settled, and parks the thread in between. Where it cannot park, the task fails. */
export function blockUntil(scheduler: Scheduler, task: Task): void {
  const budget = new Budget();
  for (;;) {
    scheduler.drain(budget, Infinity, task);
    if (task.settled) return;
    if (skipAhead(scheduler)) continue;
    const active = listeners.active.toArray();
    const quietMs = Math.min(
      scheduler.timeline.quietMs(),
      ...active.map((listener) => listener.quietMs?.() ?? Infinity),
    );
    if (quietMs === 0) continue;
    const remote = active.filter((listener) => listener.quietMs === undefined);
    const error = whyNotPark(scheduler, quietMs, remote);
    if (error === undefined) park(scheduler, quietMs, remote);
    else if (!failAll(scheduler, error, [task])) throw error;
  }
}

function whyNotPark(scheduler: Scheduler, quietMs: number, remote: EventCountListener[]): Error | undefined {
  if (quietMs === Infinity && remote.length === 0) {
    return new DeadlockError(
      "blockOn has nothing left that can wake these tasks. Promises cannot settle under blockOn: " +
        "to wait for one, use await run(f).",
      scheduler.dump(),
    );
  }
  if (host.canBlock) return undefined;
  return new Error("blockOn would have to wait, and a browser does not let this thread block. Use await run(f).");
}

function park(scheduler: Scheduler, ms: number, [first, other]: EventCountListener[]): void {
  scheduler.announce("parked");
  const offset = systemClock.now() - performance.now();
  if (first !== undefined)
    first.eventCount.wait(first.seen, other === undefined ? ms : Math.min(ms, OTHER_EVENT_COUNTS_MS));
  else {
    neverNotified ??= new Int32Array(new SharedArrayBuffer(4));
    Atomics.wait(neverNotified, 0, 0, ms);
  }
  systemClock.catchUp(offset + performance.now());
}
