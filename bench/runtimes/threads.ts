// Bare worker_threads, with the work divided evenly in advance: the speed-up that the machine gives with no scheduler.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Runtime } from "../runtime.js";

/** Gives each thread its share of the jobs, in one message. */
async function divide(threads: Worker[], size: number): Promise<number> {
  const edge = (index: number): number => Math.floor((size * index) / threads.length);
  const answers = threads.map((thread, index) => {
    thread.postMessage([edge(index), edge(index + 1)]);
    return once(thread, "message");
  });
  return (await Promise.all(answers)).reduce((sum, [value]) => sum + value, 0);
}

/** The workloads on bare threads. */
export const runtime: Runtime = {
  async "lopsided-tree"({ size, workers }) {
    const file = new URL("../support/bare-thread.js", import.meta.url);
    const threads = Array.from({ length: workers }, () => new Worker(file));
    // An empty run waits for the threads to load, which keeps their start out of the timing.
    await divide(threads, 0);
    return { run: () => divide(threads, size), close: () => Promise.all(threads.map((thread) => thread.terminate())) };
  },
};
