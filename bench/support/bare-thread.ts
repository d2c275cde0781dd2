// A thread with no runtime. It answers each range with its sum.
import { parentPort } from "node:worker_threads";
import { crunchRange } from "./jobs.js";

parentPort?.on("message", ([start, end]: [number, number]) => parentPort?.postMessage(crunchRange(start, end)));
