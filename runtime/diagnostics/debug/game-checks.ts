// The two mistakes that only the scripts of a game can make.

import { textOf } from "../../../src/future/describe.js";
import type { Observer } from "../../../src/task/observer.js";
import type { Task } from "../../../src/task/task.js";
import { pausedGrantees } from "../../executor/grants.js";
import { TaskDebugInfo } from "./task-debug-info.js";

/** A game with a lower `maxTicks` means its scripts to be cut off. */
const FEWEST_SPINS = 10;

/** Finds scripts that spin, and paused ones that hold up others. */
export class GameChecks implements Observer {
  private readonly scripts = new Set<Task>();
  /** Those that have been woken and not polled since. Only such a one can have been granted something. */
  private readonly woke = new Set<Task>();
  /** In the present run of a phase. */
  private readonly polls = new Map<Task, number>();

  woken(task: Task): void {
    // A script lives in a phase.
    if (!("phase" in task.runtime)) return;
    this.scripts.add(task);
    this.woke.add(task);
  }

  pollBegan(task: Task): void {
    if (this.woke.delete(task)) this.polls.set(task, (this.polls.get(task) ?? 0) + 1);
  }

  settling(task: Task): void {
    for (const tasks of [this.scripts, this.woke, this.polls]) tasks.delete(task);
  }

  resumed(): void {
    this.polls.clear();
  }

  ranOutOfTicks(): void {
    for (const [task, polls] of this.polls) {
      if (polls < FEWEST_SPINS || !task.queued) continue;
      TaskDebugInfo.of(task)?.report(
        "spin",
        `In one run of its phase, ${task.label} was polled ${polls} times, until maxTicks cut it off. Does it loop ` +
          "over a wait that is already over, such as a waitUntil whose condition still holds? Add yield* nextFrame().",
      );
    }
  }

  drained(): void {
    if (![...this.woke].some((task) => task.paused)) return;
    for (const [task, grantee] of pausedGrantees(this.scripts)) {
      if (task.paused) continue;
      TaskDebugInfo.of(grantee)?.report(
        "paused-grant",
        `${task.label} waits on ${textOf(task.wait)}, but that has been granted to ${grantee.label}, which is paused. ` +
          "Resume or cancel that script, or share nothing between scripts that are paused apart.",
      );
    }
  }
}
