import { threads } from "#threads";
import type { WorkerLike } from "../../host/worker.js";
import type { Settings } from "../options.js";

/**
 * Has Rouse's own workers boot while `setUp` runs, which gets settings whose `createWorker` gives those first. They must be
 * adopted in the same turn.
 */
export function withHeadStart<T>(settings: Settings, setUp: (settings: Settings) => T): T {
  const { createWorker, usersWorkers, workers } = settings;
  const started: WorkerLike[] = [];
  try {
    while (started.length < workers && !usersWorkers && threads.available()) started.push(createWorker());
  } catch {
    // The supervisor gets the same error when it asks for that worker.
  }
  try {
    return setUp({ ...settings, createWorker: () => started.shift() ?? createWorker() });
  } catch (error) {
    for (const worker of started) threads.terminate(worker);
    throw error;
  }
}
