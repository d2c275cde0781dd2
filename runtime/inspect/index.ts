// The entry point "rouse/inspect".

export { defaultExecutor } from "./default-executor.js";
export { formatDump } from "./format-dump.js";
export type { Trace, TraceEvent } from "./trace-events.js";
export { Tracer, type TracerOptions } from "./tracer.js";
