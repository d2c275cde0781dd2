// The entry point "rouse/testing".

export { type CheckOptions, checkFuture } from "./check-future.js";
export { ContractError, type ContractRule } from "./contract.js";
export { runFrames } from "./frames.js";
export { type Probe, probe } from "./probe.js";
export { type ExploreOptions, explore, SeedError, type SimulateOptions, simulate } from "./simulate.js";
export type { Trial } from "./trial.js";
