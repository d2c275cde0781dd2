// Ports between the two ends of a pool that has no threads. What goes through them is a private copy already.

import { Deque } from "../../../src/util/deque.js";
import type { Threads } from "../../host/threads.js";

/** What a pool's ports need of the platform. */
export type PortPlatform = Pick<Threads, "losesMessages" | "listen" | "hangUp" | "receive">;

interface LocalPort {
  readonly incoming: Deque<unknown>;
  postMessage(message: unknown): void;
}

/** Two ports that lead to each other. */
export function localChannel(): [MessagePort, MessagePort] {
  const queues = [new Deque<unknown>(), new Deque<unknown>()];
  const port = (end: number): LocalPort => ({
    incoming: queues[end],
    postMessage: (message) => queues[1 - end].push(message),
  });
  return [port(0), port(1)] as unknown as [MessagePort, MessagePort];
}

/** Nothing listens, as each message is announced on its recipient's event count. */
export const localPorts: PortPlatform = {
  losesMessages: false,
  listen() {},
  hangUp() {},
  receive(port) {
    const { incoming } = port as unknown as LocalPort;
    return incoming.size === 0 ? undefined : { message: incoming.shift() };
  },
};
