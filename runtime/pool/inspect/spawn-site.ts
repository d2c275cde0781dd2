// With `debug`, a job takes the place where it was spawned along as a last argument, to whichever worker runs it.

import { CallSite } from "../../diagnostics/debug/call-site.js";
import { TaskDebugInfo } from "../../diagnostics/debug/task-debug-info.js";

/** `args`, and after them the place of the call that is under way. */
export function addSpawnSite(args: unknown[]): unknown[] {
  return [...args, String(new CallSite(TaskDebugInfo.of()?.spawnedAt))];
}

/** Undoes `addSpawnSite`, in the job's task. */
export function takeSpawnSite(args: unknown[]): unknown[] {
  (TaskDebugInfo.of() as TaskDebugInfo).spawnedAt = args.pop() as string;
  return args;
}
