// A game's time moves in frames, so a wait ends up to a frame after it was due. With `exactTime`, the next wait of the
// same script makes up for that. On any other clock, these two functions change nothing.

import { current } from "../future/current.js";

/** The time that a wait which begins at `now` counts from. */
export function startTime(now: number): number {
  return now - (current.task?.lateness ?? 0);
}

/** A wait that was due at `time` ends. Unless it has `waited`, it leaves the script no later than it was. */
export function noteDue(time: number, now: number, waited: boolean): void {
  const { task } = current;
  if (task !== undefined) task.lateness = Math.max(0, waited ? now - time : Math.min(now - time, task.lateness));
}
