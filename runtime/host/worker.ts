// These are public, and so stand apart from declarations that need the DOM's types, which a Node project may lack.

/** A `Worker` of Node or of a browser. */
export interface WorkerLike {
  postMessage(message: unknown, transfer: never[]): void;
  terminate(): unknown;
}

/** Node's limits on a worker's memory, in megabytes. */
export interface ResourceLimits {
  maxOldGenerationSizeMb?: number;
  maxYoungGenerationSizeMb?: number;
  codeRangeSizeMb?: number;
  stackSizeMb?: number;
}
