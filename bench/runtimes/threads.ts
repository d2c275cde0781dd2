// Bare worker_threads: what the machine gives with no scheduler, and what Node gives with no shared memory.
import { once } from "node:events";
import { BroadcastChannel, MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { Runtime, Setup } from "../harness/runtime.js";
import { broadcastTo, drain, streamFrom } from "../support/streaming.js";

/** Gives each thread its share of the jobs, in one message. */
async function divide(threads: Worker[], size: number): Promise<number> {
  const edge = (index: number): number => Math.floor((size * index) / threads.length);
  const answers = threads.map((thread, index) => {
    thread.postMessage([edge(index), edge(index + 1)]);
    return once(thread, "message");
  });
  return (await Promise.all(answers)).reduce((sum, [value]) => sum + value, 0);
}

function listen(port: MessagePort, size: number): Promise<number> {
  return new Promise((resolve) => {
    let sum = 0;
    let left = size;
    port.on("message", function add(value: number) {
      sum += value;
      if (--left > 0) return;
      port.off("message", add);
      resolve(sum);
    });
  });
}

function overPort(consume: (port: MessagePort, size: number) => number | Promise<number>): Setup {
  return ({ size }) => {
    const { port1, port2 } = new MessageChannel();
    const file = new URL("../support/port-producer.js", import.meta.url);
    return streamFrom(file, { workerData: port2, transferList: [port2] }, size, () => consume(port1, size));
  };
}

const posting = {
  "postMessage, listening": overPort(listen),
  "postMessage, polling": overPort((port, size) => drain(size, () => receiveMessageOnPort(port)?.message)),
};

/** Threads come with Node. */
export const version: string = `Node ${process.versions.node}`;

/** The workloads on bare threads. */
export const runtime: Runtime = {
  queue: posting,
  ring: posting,
  broadcast: {
    BroadcastChannel({ size }) {
      const channel = new BroadcastChannel("numbers");
      const options = { workerData: { size } };
      const send = (): void => {
        for (let value = 1; value <= size; value++) channel.postMessage(value);
      };
      return broadcastTo(new URL("../support/channel-subscriber.js", import.meta.url), [options, options], send, () =>
        channel.close(),
      );
    },
  },
  async "lopsided-tree"({ size, workers }) {
    const file = new URL("../support/bare-thread.js", import.meta.url);
    const threads = Array.from({ length: workers }, () => new Worker(file));
    // An empty run waits for the threads to load, which keeps their start out of the timing.
    await divide(threads, 0);
    return { run: () => divide(threads, size), close: () => Promise.all(threads.map((thread) => thread.terminate())) };
  },
};
