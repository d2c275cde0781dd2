// The entry point "rouse/compile/runtime": what compiled code calls. It is no API, and changes with the compiler.

export { Pending } from "../../../src/future/poll.js";
export { called, defineFrame, markDeclared, markGenerator, markMethods, spare } from "./frame.js";
export {
  apply,
  Checked,
  changedError,
  dispose,
  disposerOf,
  keysIn,
  Loop,
  propertyKey,
  UNINITIALIZED,
} from "./language.js";
export { delegate } from "./waits.js";
