// The entry point "rouse/compile/runtime": what compiled code calls. It is no API, and changes with the compiler.

export { delegate } from "./delegate.js";
export { called, defineFrame, markGenerator, markMethods } from "./frame.js";
export { apply, Checked, dispose, disposerOf, keysIn, Loop, propertyKey, UNINITIALIZED } from "./language.js";
