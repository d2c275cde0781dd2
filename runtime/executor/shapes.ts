// V8 frees the hidden class of objects of which none is alive at a full collection, and with it all optimised code that
// knows that class. A program that is idle at such a moment would then run at a quarter of its speed until the runtime
// had been compiled again. So one object of each class that most polls meet is kept for good. None of them ever runs.

import { yieldNow } from "../../src/future/basics.js";
import { own } from "../../src/future/own.js";
import { noopWaker } from "../../src/future/poll.js";
import { sleep } from "../../src/time/sleep.js";
import { Budget } from "./budget.js";
import { Scheduler } from "./scheduler.js";

const kept: { core?: unknown[]; yieldNow?: unknown } = {};

/** Makes those objects, the first time. */
export function keepShapes(): void {
  if (kept.core !== undefined) return;
  const scheduler = new Scheduler({ now: () => 0 }, undefined);
  const task = scheduler.spawn(own(function* () {}, "keepShapes"));
  task.addJoiner(noopWaker);
  task.wakeAt(1);
  kept.core = [task, task.$handOver(), sleep(1).$handOver(), new Budget()];
}

/** The same for `yieldNow`, which a game's bundle does without. */
export function keepYieldShape(): void {
  kept.yieldNow ??= yieldNow().$handOver();
}
