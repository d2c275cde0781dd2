// Rayon, in the Rust program.
import type { Runtime } from "../harness/runtime.js";
import { describeCrate, inRust } from "../support/rust.js";

/** The versions of the crate and of rustc, or why it cannot run here. */
export const { version, unavailable } = describeCrate("rayon");

/** The workloads on Rayon. */
export const runtime: Runtime = {
  "fork-join": inRust("rayon", "fork-join"),
  "lopsided-tree": inRust("rayon", "lopsided-tree"),
};
