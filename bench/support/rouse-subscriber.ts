// A thread that reads a SharedBroadcast.
import { workerData } from "node:worker_threads";
import { run } from "rouse";
import { SharedBroadcast } from "rouse/shared";
import { subscriber } from "./streaming.js";

const subscription = SharedBroadcast.from<number>(workerData.buffer).subscribe();
await run(subscription.forEach(subscriber(workerData.size)));
