// What the workloads that stream numbers between two threads share. It imports no runtime.
import { once } from "node:events";
import { parentPort, Worker, type WorkerOptions } from "node:worker_threads";
import type { Case } from "../harness/runtime.js";

/** Starts the producer in `file`. Each run asks it for `size` numbers, which `consume` takes and adds up. */
export async function streamFrom(file: URL, options: WorkerOptions, size: number, consume: Case["run"]): Promise<Case> {
  const producer = new Worker(file, options);
  await once(producer, "message");
  return {
    run() {
      producer.postMessage(size);
      return consume();
    },
    close: () => producer.terminate(),
  };
}

/** In a producer: sends 1 to `size` whenever it is asked to. It tries each number until `offer` accepts it. */
export function produce(offer: (value: number) => boolean): void {
  parentPort?.on("message", (size: number) => {
    for (let value = 1; value <= size; ) if (offer(value)) value++;
  });
  parentPort?.postMessage("ready");
}

/** Spins until `take` has given `size` numbers, and returns their sum. */
export function drain(size: number, take: () => number | undefined): number {
  let sum = 0;
  for (let left = size; left > 0; ) {
    const value = take();
    if (value === undefined) continue;
    sum += value;
    left--;
  }
  return sum;
}

/** Starts a subscriber in `file` for each of two `options`. In each run, `send` sends them the numbers. */
export async function broadcastTo(
  file: URL,
  options: WorkerOptions[],
  send: () => unknown,
  close?: () => void,
): Promise<Case> {
  const subscribers = options.map((each) => new Worker(file, each));
  const answers = (): Promise<unknown[][]> => Promise.all(subscribers.map((thread) => once(thread, "message")));
  await answers();
  return {
    async run() {
      const [[[first], [second]]] = await Promise.all([answers(), send()]);
      return first === second ? (first as number) : Number.NaN;
    },
    close() {
      close?.();
      return Promise.all(subscribers.map((thread) => thread.terminate()));
    },
  };
}

/** In a subscriber: what to call with each number. It answers with the sum whenever `size` comes. */
export function subscriber(size: number): (value: number) => void {
  let sum = 0;
  parentPort?.postMessage("ready");
  return (value) => {
    sum += value;
    if (value < size) return;
    parentPort?.postMessage(sum);
    sum = 0;
  };
}
