// With `debug`, a job takes the place where it was spawned along as a last argument, to whichever worker runs it.

import { Place } from "../../diagnostics/debug/call-site.js";
import { Dossier } from "../../diagnostics/debug/task-debug-info.js";

/** `args`, and after them the place of the call that is under way. */
export function addOrigin(args: unknown[]): unknown[] {
  return [...args, String(new Place(Dossier.of()?.spawnedAt))];
}

/** Undoes `addOrigin`, in the job's task. */
export function takeOrigin(args: unknown[]): unknown[] {
  (Dossier.of() as Dossier).spawnedAt = args.pop() as string;
  return args;
}
