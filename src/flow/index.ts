// The entry point "rouse/flow".

export { type Actor, type ActorContext, type ActorOptions, type Stashed, spawnActor } from "./actor.js";
export { type BranchOptions, branch } from "./branch.js";
export { ActorStoppedError } from "./errors.js";
export { type KeyStats, Sequencer } from "./sequencer.js";
export { type SinkOptions, type StageOptions, sink, stage } from "./stage.js";
export { zip } from "./zip.js";
