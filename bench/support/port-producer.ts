// The thread that posts each number as a message. A port has no capacity, so it refuses none.
import { workerData } from "node:worker_threads";
import { produce } from "./streaming.js";

produce((value) => {
  workerData.postMessage(value);
  return true;
});
