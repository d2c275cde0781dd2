import { executorOfRun } from "../executor/default-executor.js";
import type { Executor } from "../executor/executor.js";

/** The executor behind `run` and `for await`, for its `dump()` and `stats()`, or to attach a `Tracer` to. */
export function defaultExecutor(): Pick<Executor, "dump" | "stats"> {
  return executorOfRun();
}
