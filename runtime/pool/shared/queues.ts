// The queues in which a worker finds jobs. There is one for each source and priority, and each has a bit in a set of them.

import { NORMAL } from "../../../src/task/spawn-options.js";

/** Where a queue's jobs come from. */
export const enum Source {
  /** Jobs of thread 0 for that worker alone, and for any. */
  Bound = 0,
  Any = 1,
  /** Portable jobs that have been woken. */
  Woken = 2,
  Forks = 3,
}

/** The number of a queue, which is also its bit. */
export const queueId = (source: Source, level: number): number => 4 * level + source;

/** That of the workers' deques. Forks count as normal, whatever their priority. */
export const FORKS = 4 * NORMAL + Source.Forks;

/** Sets of queues. */
export const enum Queues {
  Bound = 0x1111,
  Any = 0x2222,
  /** Forks and woken portable jobs, which every worker always takes. */
  Started = 0xcccc,
  Shared = Any | Started,
  AllButAny = Bound | Started,
  All = 0xffff,
}
