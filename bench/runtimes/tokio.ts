// Tokio, in the Rust program. It has no frames, and leaves a combinator for many futures to other crates. Its threads
// share their memory, so it has no counterpart to a job whose argument is copied or transferred.
import type { Runtime } from "../harness/runtime.js";
import { describeCrate, inRust } from "../support/rust.js";
import type { WorkloadName } from "../workloads.js";

/** The versions of the crate and of rustc, or why it cannot run here. */
export const { version, unavailable } = describeCrate("tokio");

function on(engines: ("current-thread" | "multi-thread")[], names: WorkloadName[]): Runtime {
  const settings = (name: WorkloadName) => Object.fromEntries(engines.map((engine) => [engine, inRust(engine, name)]));
  return Object.fromEntries(names.map((name) => [name, settings(name)]));
}

/** The workloads on Tokio. */
export const runtime: Runtime = {
  ...on(
    ["current-thread", "multi-thread"],
    [
      "yield",
      "yield-coroutines",
      "yield-mixed",
      "spawn",
      "spawn-coroutines",
      "chained-spawn",
      "ping-pong",
      "full-channel",
      "mutex",
      "timers-firing",
    ],
  ),
  // With a second thread, the first timers could fire before the last are set.
  ...on(["current-thread"], ["timers", "skynet", "heap", "heap-coroutines"]),
  ...on(["multi-thread"], ["tiny-jobs", "round-trip", "portable", "fork-join", "lopsided-tree"]),
};
