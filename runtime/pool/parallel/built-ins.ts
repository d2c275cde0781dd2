import { mapLoop, rangeLoop, reduceLoop } from "./loops.js";
import { produceStream } from "./stream-producer.js";

/** The jobs that every pool has besides its user's. */
export const BUILT_IN_JOBS = {
  "pool.forRange": rangeLoop,
  "pool.map": mapLoop,
  "pool.mapReduce": reduceLoop,
  "pool.stream": produceStream,
};
