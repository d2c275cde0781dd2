// A module that only a worker can load.
import { workerData, workerIndex } from "rouse/pool";

const atLoad = { index: workerIndex(), data: workerData<string>() };

/** What the module saw as it loaded. */
export const seenAtLoad = () => atLoad;
