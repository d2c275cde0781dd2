import { ready } from "../future/basics.js";
import type { Future } from "../future/future.js";
import { checkVerdict } from "../future/own.js";
import type { Stream } from "../stream/stream.js";
import { ASK_CONCURRENTLY } from "../stream/transforms.js";
import { checkFunction, checkLimit } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { DEFAULT_CAPACITY, Feeder, takeOver } from "./feeder.js";
import { finished } from "./work.js";

/** Options of `branch`. */
export interface BranchOptions {
  /** How many items may wait in each branch. A full one holds up the other. Default: 16. */
  capacity?: number;
}

/**
 * Divides a stream into the items that `predicate` accepts and the rest. Read both concurrently, or drop one, whose
 * items are then discarded. Both get the source's end or failure, and dropping both drops it. `next()` is cancel-safe.
 */
export function branch<T, U extends T>(
  source: Stream<T>,
  predicate: (item: T) => item is U,
  options?: BranchOptions,
): [accepted: Stream<U>, rest: Stream<Exclude<T, U>>];
export function branch<T>(
  source: Stream<T>,
  predicate: (item: T) => boolean,
  options?: BranchOptions,
): [accepted: Stream<T>, rest: Stream<T>];
export function branch<T>(
  source: Stream<T>,
  predicate: (item: T) => boolean,
  options: BranchOptions = {},
): [Stream<T>, Stream<T>] {
  checkFunction(predicate, "branch: predicate");
  const { capacity = DEFAULT_CAPACITY } = checkOptions(options, "branch(source, predicate, { capacity: 4 })", [
    "capacity",
  ]);
  checkLimit(capacity, "branch: capacity", 1);
  const items = takeOver(source, "branch");
  const feeder = new Feeder("branch", items, () => items.forEach(route).map(() => finished));
  const [toAccepted, accepted] = feeder.outlet<T>(capacity);
  const [toRest, rest] = feeder.outlet<T>(capacity);

  function route(item: T): Future<void> | undefined {
    const tx = checkVerdict(predicate(item), "branch: predicate", ASK_CONCURRENTLY) ? toAccepted : toRest;
    // A send fails only if its branch has been dropped.
    return tx.closed ? undefined : tx.send(item).orElse(() => ready());
  }
  return [accepted, rest];
}
