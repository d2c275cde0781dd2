// A thread that listens to a BroadcastChannel.
import { BroadcastChannel, workerData } from "node:worker_threads";
import { subscriber } from "./streaming.js";

const channel = new BroadcastChannel("numbers");
const add = subscriber(workerData.size);
channel.onmessage = (event) => add((event as { data: number }).data);
