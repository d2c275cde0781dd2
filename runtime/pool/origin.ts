// With `debug`, a job takes the place where it was spawned along as a last argument, to whichever worker runs it.

import { Dossier } from "../executor/debug/dossier.js";
import { Place } from "../executor/debug/place.js";

/** `args`, and after them the place of the call that is under way. */
export function addOrigin(args: unknown[]): unknown[] {
  return [...args, String(new Place(Dossier.of()?.spawnedAt))];
}

/** Undoes `addOrigin`, in the job's task. */
export function takeOrigin(args: unknown[]): unknown[] {
  (Dossier.of() as Dossier).spawnedAt = args.pop() as string;
  return args;
}
